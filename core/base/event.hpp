#pragma once

#include <linux/futex.h>
#include <sys/syscall.h>
#include <unistd.h>

#include <atomic>
#include <cerrno>
#include <cstdint>

#include "base/time.hpp"

namespace vms::core {

/// Wakes one thread from a sleep in the kernel. A set that comes first is remembered.
class event {
 public:
  void set() noexcept {
    // The waiter may free the event at once; a futex wake on a stale address is harmless.
    if (state_.exchange(is_set, std::memory_order_release) == has_waiter) {
      syscall(SYS_futex, &state_, FUTEX_WAKE_PRIVATE, 1);
    }
  }

  /// Whether `wait` would return at once.
  [[nodiscard]] bool is_pending() const noexcept {
    return state_.load(std::memory_order_acquire) == is_set;
  }

  /// Consumes a set, or returns false at `deadline` on the steady clock.
  bool wait(instant deadline = never) noexcept {
    const timespec until = to_timespec(deadline);
    bool expired = false;
    for (;;) {
      std::uint32_t seen = is_clear;
      if (!state_.compare_exchange_strong(seen, has_waiter, std::memory_order_relaxed) &&
          seen == is_set) {
        state_.exchange(is_clear, std::memory_order_acquire);
        return true;
      }
      if (expired) return false;
      expired =
          syscall(SYS_futex, &state_, FUTEX_WAIT_BITSET_PRIVATE, has_waiter,
                  deadline == never ? nullptr : &until, nullptr, FUTEX_BITSET_MATCH_ANY) != 0 &&
          errno == ETIMEDOUT;
    }
  }

 private:
  static constexpr std::uint32_t is_clear = 0;
  static constexpr std::uint32_t is_set = 1;
  static constexpr std::uint32_t has_waiter = 2;

  std::atomic<std::uint32_t> state_{is_clear};
};

}  // namespace vms::core
