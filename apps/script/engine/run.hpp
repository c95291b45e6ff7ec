#pragma once

#include "machine/job.hpp"

namespace vms::script {

/// Reads and compiles a script's bytes into `into`. Throws script_error.
void load(job& into, std::string_view bytes);

/// Runs a loaded job to its end, or throws script_error. The caller needs `stack_bytes` of stack.
void run(job& loaded, const std::vector<std::string>& arguments);

}  // namespace vms::script
