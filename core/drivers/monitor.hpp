#pragma once

#include <atomic>
#include <cstdint>
#include <vector>

#include "drivers/idle_protocol.hpp"
#include "master/ticker.hpp"

namespace vms::core {

/// A thread that looks at the masters while any is awake. A VP that never has to wait makes no
/// pick, so its master would notice neither timers nor ready work; this tells it to give way. It
/// also lets free stacks age. Waking sleepers is no part of its job.
class monitor {
 public:
  /// Throws resource_error.
  monitor(engine& runtime, idle_protocol& idle);

  /// By a master that has slept.
  void resume() noexcept {
    if (is_resting_.load() && is_resting_.exchange(false)) ticks_.poke();
  }

 private:
  struct progress {
    std::uint32_t picks = 0;
    instant since{};
  };

  duration look() noexcept;
  [[nodiscard]] bool may_rest() noexcept;

  engine& runtime_;
  idle_protocol& idle_;
  std::vector<progress> seen_;
  std::optional<std::uint64_t> last_epoch_;
  std::atomic<bool> is_resting_{false};
  ticker ticks_;
};

}  // namespace vms::core
