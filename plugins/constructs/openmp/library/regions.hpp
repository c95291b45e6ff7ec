#pragma once

#include "threads.hpp"

namespace vms::openmp {

/// Runs `body` on each thread of a new team. `asked` is zero without a num_threads clause.
void parallel(void (*body)(void*), void* data, unsigned asked) noexcept;

/// The most threads that a region without that clause would get, were it not nested.
int default_threads(const member& me) noexcept;

/// The core that a thread of the first team runs on, out of `count`.
int core_of_thread(int index, int count) noexcept;

/// In the child of a fork.
void forget_crews() noexcept;

}  // namespace vms::openmp
