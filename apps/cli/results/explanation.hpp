// Why a candidate took the time that it did, from the lines that its runtimes reported.
#pragma once

#include <array>
#include <optional>
#include <string>
#include <vector>

#include "json_text.hpp"

namespace vms::cli {

struct time_kind {
  const char* key;
  const char* title;
};
inline constexpr std::array time_kinds{time_kind{"work", "work"},
                                       time_kind{"local_memory", "local memory"},
                                       time_kind{"remote_memory", "remote memory"},
                                       time_kind{"runtime", "runtime"}, time_kind{"idle", "idle"}};

/// All figures are shares, from 0 to 1, and are absent where a run cannot tell.
struct explanation {
  std::array<std::optional<double>, time_kinds.size()> time;  // Of all cores.
  std::optional<double> at_home;                              // Of the work that has a home.
  std::optional<double> remote_traffic;
  std::vector<double> data_by_node;
  std::string limit;  // One sentence.
  std::vector<std::string> doubts;
};

/// Nothing, if no runtime accounted for its time.
std::optional<explanation> explain(const std::vector<json>& runtimes);

/// Such as "96%", or a dash.
std::string percent(std::optional<double> share);

}  // namespace vms::cli
