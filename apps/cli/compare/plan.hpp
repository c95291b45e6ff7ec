// Every combination that the flags of `vms compare` ask for.
#pragma once

#include <vector>

#include "compare/vary.hpp"
#include "process.hpp"
#include "results/comparison.hpp"

namespace vms::cli {

/// A candidate, and how to start it.
struct entrant {
  candidate result;
  variables environment;
  std::vector<std::pair<const dimension*, const dimension::choice*>> choices;
};

/// By cores, then by each key in turn, then by scheduler. They refer to `varied`.
std::vector<entrant> list_entrants(const compare_flags& chosen, const std::string& simulated,
                                   const std::vector<dimension>& varied, const words& command);

}  // namespace vms::cli
