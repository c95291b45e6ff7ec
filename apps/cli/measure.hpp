#pragma once

#include "comparison.hpp"

namespace vms::cli {

/// Runs the candidates in turn, so that a drift in the machine touches all alike.
void measure(comparison& into, const compare_flags& chosen, const words& command);

}  // namespace vms::cli
