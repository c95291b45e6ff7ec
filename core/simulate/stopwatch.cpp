#include "simulate/stopwatch.hpp"

#include <sys/resource.h>
#include <sys/syscall.h>

#include <algorithm>
#include <utility>

#include "simulate/traps.hpp"

namespace vms::core {
namespace {
constexpr duration shortest_preemption = 20us;
}  // namespace

duration stopwatch::time_one_reading() noexcept {
  // A mean, since some clocks move in steps that are about as long as a reading.
  constexpr int readings = 32;
  duration least = never;
  for (int trial = 0; trial < 16; ++trial) {
    const instant before = steady_now();
    for (int count = 1; count < readings; ++count) static_cast<void>(steady_now());
    least = std::min(least, (steady_now() - before) / readings);
  }
  return least;
}

stopwatch::usage stopwatch::read_usage() noexcept {
  rusage counts{};
  timespec used{};
  untrapped_call({SYS_getrusage, {RUSAGE_THREAD, reinterpret_cast<std::uintptr_t>(&counts)}});
  const instant wall = steady_now();
  untrapped_call(
      {SYS_clock_gettime, {CLOCK_THREAD_CPUTIME_ID, reinterpret_cast<std::uintptr_t>(&used)}});
  return {wall, std::chrono::seconds(used.tv_sec) + duration(used.tv_nsec), counts.ru_nvcsw};
}

void stopwatch::start() noexcept {
  started_ = steady_now();
  // Reading the usage is itself a likely moment for a preemption, and rarely twice in a row.
  for (int readings = 0; readings < 3 && started_ - stopped_ >= shortest_preemption; ++readings) {
    last_ = read_usage();
    stopped_ = last_.wall;
    started_ = steady_now();
  }
}

duration stopwatch::stop() noexcept {
  stopped_ = steady_now();
  duration time = stopped_ - started_ - reading_time_;
  if (time >= shortest_preemption) {
    const usage before = std::exchange(last_, read_usage());
    const duration absent = (stopped_ - before.wall) - (last_.processor - before.processor);
    if (last_.sleeps == before.sleeps) time -= std::max(absent, 0ns);
  }
  return std::max(time, 0ns);
}

}  // namespace vms::core
