// What several rounds of the same trials say.
#pragma once

#include <algorithm>
#include <cstddef>
#include <vector>

namespace vms::bench {

struct quartiles {
  double lower = 0;
  double median = 0;
  double upper = 0;
};

/// All zero if there are no values.
inline quartiles quartiles_of(std::vector<double> values) {
  if (values.empty()) return {};
  std::ranges::sort(values);
  const std::size_t last = values.size() - 1;
  return {values[last / 4], values[values.size() / 2], values[last - last / 4]};
}

/// Of one contender's time over another's, round by round. A shared host changes its speed between
/// rounds, so the ratio of two medians may compare a fast round with a slow one.
inline quartiles ratio_by_round(const std::vector<double>& theirs, const std::vector<double>& own) {
  std::vector<double> ratios(std::min(theirs.size(), own.size()));
  for (std::size_t round = 0; round < ratios.size(); ++round) {
    ratios[round] = theirs[round] / own[round];
  }
  return quartiles_of(ratios);
}

}  // namespace vms::bench
