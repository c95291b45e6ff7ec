// One self-contained page.
#pragma once

#include <string>
#include <utility>
#include <vector>

#include "results/comparison.hpp"

namespace vms::cli {

struct shown_files {
  std::vector<comparison> results;
  std::vector<std::pair<std::string, timeline>> traces;  // With the name of each file.
};

std::string as_html(const shown_files& all);

}  // namespace vms::cli
