#pragma once

#include "commands.hpp"

namespace vms::cli {

/// The command for a bundled workload's name and arguments. Throws usage_error, listing them all,
/// if there is no such workload.
words workload_command(const words& call);

/// The keys that a workload's program takes.
words workload_parameters(const std::string& program);

}  // namespace vms::cli
