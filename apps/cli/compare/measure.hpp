#pragma once

#include "compare/plan.hpp"

namespace vms::cli {

/// Runs the entrants in turn, so that a drift in the machine touches all alike, and makes them the
/// candidates of `into`.
void measure(comparison& into, std::vector<entrant> entrants, const compare_flags& chosen);

}  // namespace vms::cli
