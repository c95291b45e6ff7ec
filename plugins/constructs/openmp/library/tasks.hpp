// Explicit tasks, as the rest of the library needs them.
#pragma once

#include "threads.hpp"

namespace vms::openmp {

/// Runs a deferred task on the caller's stack.
void run_job(member& me, job& given) noexcept;
/// The same for the newest that this core has offered, if there is one that `takes` admits.
bool run_own_offer(member& me, const welcome& takes) noexcept;

/// Returns once the children of the current task that such `depend` clauses name have finished.
void await_dependences(member& me, void* const* clauses) noexcept;
void forget_dependences(frame& parent) noexcept;

/// Whether the tasks of a taskgroup, which may be null, need not run.
bool is_cancelled(const member& me, const task_group* group) noexcept;

}  // namespace vms::openmp
