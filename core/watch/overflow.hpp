// Turns a fault in a stack's guard into a message that names the VP.
#pragma once

#include <csignal>
#include <cstddef>
#include <memory>

namespace vms::core {

/// Installs the handler of SIGSEGV. Other faults go on to the handler that was there before.
void watch_for_overflow() noexcept;
/// Puts that handler back, unless the program has replaced ours.
void stop_watching_for_overflow() noexcept;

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

}  // namespace vms::core
