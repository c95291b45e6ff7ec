// How much address space stacks get. It is free, unless the process's is limited.
#pragma once

#include <cstddef>

namespace vms::core {

/// The same for all stacks of the process. Async-signal-safe, once a stack exists.
std::size_t guard_size() noexcept;

/// For what stands in for a thread's work: tasks, and the function that `run` is given.
std::size_t thread_sized_stack() noexcept;

/// The size of stack that serves a request for `bytes`.
std::size_t rounded_stack_size(std::size_t bytes) noexcept;

}  // namespace vms::core
