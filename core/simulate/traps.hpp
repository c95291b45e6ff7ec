// Catches this process's faults and system calls, through Linux's syscall user dispatch.
//
// The handlers run on any thread that has enlisted, at any point of its code. They may touch no
// watched memory, and enter the kernel only through `untrapped_call`.
#pragma once

#include <array>
#include <cstddef>
#include <cstdint>
#include <optional>
#include <vector>

namespace vms::core {

struct address_range {
  std::uintptr_t first;
  std::uintptr_t last;

  template <class T>
  static address_range of(const T& object) noexcept {
    const auto first = reinterpret_cast<std::uintptr_t>(&object);
    return {first, reinterpret_cast<std::uintptr_t>(&object + 1)};
  }
};

struct system_call {
  long number;
  std::array<std::uintptr_t, 6> arguments{};
};

/// Returns the kernel's result, which is minus the error number for a failure.
long untrapped_call(const system_call& call) noexcept;

struct trap_handlers {
  /// Returns whether the access may now succeed. Signals are blocked.
  bool (*fault)(std::uintptr_t address, bool writes) noexcept;
  /// Returns the result; or nothing, having called `trap_calls(false)`, to let the program make it.
  std::optional<long> (*call)(const system_call& call) noexcept;
};

/// Returns false, and changes nothing, if this system has no such traps. Enlists the caller.
bool install_traps(trap_handlers handlers) noexcept;
/// Once only the calling thread is left of those that enlisted.
void remove_traps() noexcept;
/// Returns false if the calling thread cannot take traps.
bool enlist_thread() noexcept;
/// Whether the handlers are still ours. If so, no other handler blocks them any more.
bool secure_traps() noexcept;
/// Whether the calling thread has them blocked.
bool blocks_traps() noexcept;
/// Lets the handler of a signal end without a trap, which would suspend the watch.
void return_untrapped_from(int signal) noexcept;
void trap_calls(bool on) noexcept;

/// What the handlers and the kernel need to reach, of the process and of the calling thread.
std::vector<address_range> memory_of_traps();

/// Blocks every signal but that of a system call.
class signal_block {
 public:
  signal_block() noexcept;
  signal_block(const signal_block&) = delete;
  signal_block& operator=(const signal_block&) = delete;
  ~signal_block();

 private:
  std::uint64_t before_ = 0;
};

}  // namespace vms::core
