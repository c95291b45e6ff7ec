#pragma once

#include "base/time.hpp"

namespace vms::core {

/// Times stretches of one thread, without the time for which the system ran something else. A
/// thread that went to sleep by itself has its sleep counted.
///
/// The thread's own clock takes a system call to read, so it is consulted only after a span that is
/// long enough to have held a preemption.
class stopwatch {
 public:
  void start() noexcept;
  [[nodiscard]] duration stop() noexcept;

  /// What one reading of the clock takes.
  [[nodiscard]] duration reading_time() const noexcept { return reading_time_; }

 private:
  struct usage {
    instant wall;
    duration processor;
    long sleeps;
  };

  static duration time_one_reading() noexcept;
  static usage read_usage() noexcept;

  duration reading_time_ = time_one_reading();
  instant started_{};
  instant stopped_{};
  usage last_{};
};

}  // namespace vms::core
