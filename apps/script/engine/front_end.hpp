#pragma once

#include "machine/code.hpp"

namespace vms::script {

/// Runs a planned script on the dataflow engine. `slots` holds its arguments.
void run_dataflow(const function& script, std::vector<value> slots, strand& on);

}  // namespace vms::script
