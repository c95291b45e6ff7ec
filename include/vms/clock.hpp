// Time that means the same in a real run and in a simulated one.
#pragma once

#include <chrono>

#include <vms/plugin/abi.h>

namespace vms {

/// A std::chrono clock: the steady clock in a real run, virtual time under simulation and checking.
/// Callable from anywhere, handlers and schedulers too. It starts no runtime.
struct clock {
  using duration = std::chrono::nanoseconds;
  using rep = duration::rep;
  using period = duration::period;
  using time_point = std::chrono::time_point<clock>;
  static constexpr bool is_steady = true;

  VMS_API static time_point now() noexcept;
};

/// If a program has any of these, `vms compare` times and explains only what happens while at least
/// one is alive. They may nest and overlap, in VPs and plain threads, and may span runtimes.
class timed_region {
 public:
  VMS_API timed_region() noexcept;
  timed_region(const timed_region&) = delete;
  timed_region& operator=(const timed_region&) = delete;
  VMS_API ~timed_region();
};

}  // namespace vms
