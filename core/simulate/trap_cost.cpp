#include "simulate/trap_cost.hpp"

#include <sys/mman.h>
#include <sys/syscall.h>

#include <algorithm>
#include <atomic>

#include "simulate/traps.hpp"

namespace vms::core {
namespace {
constexpr std::size_t traps_for_a_sample = 16;
constexpr std::size_t most_samples = 32;
}  // namespace

void trap_cost::protect(int protection) noexcept {
  untrapped_call(
      {SYS_mprotect,
       {address_range::of(page_).first, page_.size(), static_cast<std::uintptr_t>(protection)}});
}

void trap_cost::follow(std::size_t traps) noexcept {
  unsampled_ += traps;
  const std::size_t due = estimate_ == 0ns ? most_samples : unsampled_ / traps_for_a_sample;
  unsampled_ %= traps_for_a_sample;
  for (std::size_t count = std::min(due, most_samples); count != 0; --count) sample();
}

void trap_cost::sample() noexcept {
  static_cast<volatile char&>(page_[0]) = 0;
  protect(PROT_NONE);
  const instant start = steady_now();
  static_cast<volatile char&>(page_[0]) = 1;
  std::atomic_signal_fence(std::memory_order_seq_cst);
  const duration taken = std::max(steady_now() - start - handling_, 1ns);
  // One that was preempted moves it little.
  estimate_ += estimate_ == 0ns ? std::min<duration>(taken, 5us)
                                : (std::min(taken, 2 * estimate_) - estimate_) / 8;
}

bool trap_cost::handle(std::uintptr_t address, instant entered) noexcept {
  if (address != address_range::of(page_).first) return false;
  protect(PROT_READ | PROT_WRITE);
  handling_ = steady_now() - entered;
  return true;
}

}  // namespace vms::core
