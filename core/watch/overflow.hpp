// Turns a fault in a stack's guard into a message that names the VP.
#pragma once

#include <csignal>
#include <cstddef>
#include <memory>

namespace vms::core {

/// Installs the handler of SIGSEGV, which passes other faults on to the one that was there before.
/// Puts that one back, unless the program has replaced ours.
class overflow_watch {
 public:
  overflow_watch() noexcept;
  overflow_watch(const overflow_watch&) = delete;
  overflow_watch& operator=(const overflow_watch&) = delete;
  ~overflow_watch();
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
