#pragma once

#include <vms/detail/function_ref.hpp>

#include "master/engine.hpp"

namespace vms::core {

/// Calls `body` as a task, waits for it, and throws what it threw. A plain thread starts the task
/// itself if a master is idle. It must hold a lease.
void run_errand(engine& runtime, detail::function_ref body, const void* site);

}  // namespace vms::core
