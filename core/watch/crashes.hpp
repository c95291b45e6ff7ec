// Says what a crash was: an overflow of which VP's stack, or a fault in which plugin.
#pragma once

#include <csignal>
#include <cstddef>
#include <memory>

namespace vms::core {

/// Installs handlers of the signals of a crash, which pass them on to those that were there before.
/// Puts those back, unless the program has replaced ours.
class crash_watch {
 public:
  crash_watch() noexcept;
  crash_watch(const crash_watch&) = delete;
  crash_watch& operator=(const crash_watch&) = delete;
  ~crash_watch();
};

/// From a handler: does what `earlier` would have done with the signal.
void pass_signal_on(const struct sigaction& earlier, int number, siginfo_t* info, void* context);

/// A stack for the handler, which cannot run on the one that overflowed. One for each master.
class signal_stack {
 public:
  signal_stack();
  signal_stack(const signal_stack&) = delete;
  signal_stack& operator=(const signal_stack&) = delete;
  ~signal_stack();

 private:
  stack_t previous_{};
  std::byte* memory_;
};

/// Gives a plain thread such a stack for good, unless it has one. False if there is no memory.
bool catches_overflows() noexcept;

}  // namespace vms::core
