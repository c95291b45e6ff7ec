// How many times as long one candidate takes as another, and how sure that is.
#pragma once

#include <cstddef>
#include <cstdint>
#include <limits>
#include <vector>

namespace vms::cli {

double median_of(std::vector<double> values);

/// The ratio of two medians, inside a 95% confidence interval. One run gives no interval.
struct ratio {
  double value = 1;
  double low = 0;
  double high = std::numeric_limits<double>::infinity();

  [[nodiscard]] bool has_interval() const { return low > 0; }
};

/// For times that were taken in turn, so that a drift of the machine cancels within each round. If
/// `under` was picked for being the fastest of several `rivals`, the interval allows for its luck.
ratio paired_ratio(const std::vector<double>& over, const std::vector<double>& under,
                   std::size_t rivals = 1);
/// For times that were taken apart.
ratio unpaired_ratio(const std::vector<double>& over, const std::vector<double>& under);

enum class verdict : std::uint8_t { fastest, slower, within_noise, too_few_runs };

/// What a candidate's time over that of a faster one shows.
verdict verdict_on(const ratio& slowdown);

}  // namespace vms::cli
