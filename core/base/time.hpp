#pragma once

#include <chrono>
#include <ctime>

#include <vms/wait_limit.hpp>

namespace vms::core {

using detail::instant;
using detail::never;
using duration = std::chrono::nanoseconds;
using namespace std::chrono_literals;

inline instant steady_now() noexcept { return std::chrono::steady_clock::now().time_since_epoch(); }

/// A time that has not come yet, by a clock that is quicker to read but moves only at the kernel's
/// ticks.
inline instant steady_now_at_most() noexcept {
  constexpr duration longest_tick = 10ms;
  timespec time{};
  clock_gettime(CLOCK_MONOTONIC_COARSE, &time);
  return std::chrono::seconds(time.tv_sec) + duration(time.tv_nsec) + 2 * longest_tick;
}

inline duration cpu_time(clockid_t clock) noexcept {
  timespec time{};
  clock_gettime(clock, &time);
  return std::chrono::seconds(time.tv_sec) + duration(time.tv_nsec);
}

inline timespec to_timespec(duration time) noexcept {
  return {static_cast<std::time_t>(time / 1s), static_cast<long>((time % 1s).count())};
}

}  // namespace vms::core
