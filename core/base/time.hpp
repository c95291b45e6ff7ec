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

inline duration cpu_time(clockid_t clock) noexcept {
  timespec time{};
  clock_gettime(clock, &time);
  return std::chrono::seconds(time.tv_sec) + duration(time.tv_nsec);
}

inline timespec to_timespec(duration time) noexcept {
  return {static_cast<std::time_t>(time / 1s), static_cast<long>((time % 1s).count())};
}

}  // namespace vms::core
