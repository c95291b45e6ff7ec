// While all masters share one thread, a VP that spins on memory would keep its turn for good.
#pragma once

#include <csignal>
#include <cstdint>
#include <ctime>

#include "master/vp_record.hpp"

namespace vms::core {

/// Interrupts the calling thread at each tick of its processor time. A VP that stands in for a
/// thread, and that is found twice in one stretch with all its registers the same, is getting
/// nowhere, and is made to yield. It needs x86-64, and does nothing elsewhere.
class spin_breaker {
 public:
  static constexpr int signal_number = SIGURG;  // Programs ignore it, and so do debuggers.

  spin_breaker() noexcept;
  spin_breaker(const spin_breaker&) = delete;
  spin_breaker& operator=(const spin_breaker&) = delete;
  ~spin_breaker();

  [[nodiscard]] bool is_armed() const noexcept { return is_armed_; }
  /// How often a VP has been made to yield, in this process.
  [[nodiscard]] static std::uint64_t breaks() noexcept;

  /// The VP's own code begins to run, or with null has stopped.
  static void watch(const vp_record* running) noexcept;

 private:
  timer_t timer_{};
  bool is_armed_ = false;
};

}  // namespace vms::core
