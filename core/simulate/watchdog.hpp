#pragma once

#include <atomic>
#include <cstdint>

#include "master/ticker.hpp"

namespace vms::core {

/// All virtual cores share one thread, so code that waits for another VP without a request would
/// wait for good. This ends the process, with a message, when a stretch keeps others from their
/// turn for longer than VMS_STRETCH_LIMIT. Its thread touches no memory outside this object.
class watchdog {
 public:
  /// Throws usage_error for a bad limit, and resource_error.
  watchdog();

  void stretch_begins(bool others_wait) noexcept {
    stretch_.store(others_wait ? ++count_ : 0, std::memory_order_relaxed);
  }
  void stretch_ends() noexcept { stretch_.store(0, std::memory_order_relaxed); }

  [[nodiscard]] pthread_t thread() noexcept { return ticks_.handle(); }

 private:
  duration look() noexcept;

  const duration limit_;
  std::uint64_t count_ = 0;
  std::atomic<std::uint64_t> stretch_{0};
  std::uint64_t seen_ = 0;
  duration stuck_for_{};  // Counted in looks, so that a stopped process does not seem stuck.
  ticker ticks_;
};

}  // namespace vms::core
