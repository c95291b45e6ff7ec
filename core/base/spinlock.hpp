#pragma once

#include <sched.h>

#include <atomic>

namespace vms::core {

inline void cpu_relax() noexcept {
#if defined(__x86_64__)
  __builtin_ia32_pause();
#elif defined(__aarch64__)
  asm volatile("isb");  // `yield` takes no time on most cores, and spins are counted in pauses.
#endif
}

/// Paces a wait for another thread's next few instructions. That thread may have been preempted,
/// so a long wait gives the processor away.
class spin_wait {
 public:
  void pause() noexcept {
    if (++spins_ < 128) {
      cpu_relax();
    } else {
      sched_yield();
    }
  }

 private:
  unsigned spins_ = 0;
};

class spinlock {
 public:
  bool try_lock() noexcept { return !held_.exchange(true, std::memory_order_acquire); }
  void lock() noexcept {
    if (!try_lock()) [[unlikely]] {
      wait_and_lock();
    }
  }
  void unlock() noexcept { held_.store(false, std::memory_order_release); }

 private:
  [[gnu::noinline]] void wait_and_lock() noexcept {
    spin_wait wait;
    while (held_.load(std::memory_order_relaxed) || !try_lock()) wait.pause();
  }

  std::atomic<bool> held_{false};
};

}  // namespace vms::core
