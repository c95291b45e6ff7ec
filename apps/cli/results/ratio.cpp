// Student's t on the logarithms, with Yuen's trimming: a time now and then has a spike, which would
// otherwise widen the interval until it hid any difference.
#include "results/ratio.hpp"

#include <boost/math/distributions/students_t.hpp>

#include <algorithm>
#include <cmath>
#include <numeric>

namespace vms::cli {
namespace {

constexpr double error_rate = 0.05;
constexpr double least_time = 1e-9;
constexpr double least_difference = 1.02;  // Where code and data happen to lie can do this much.
constexpr double most_hidden = 1.10;       // A wider interval is no evidence of a tie.
constexpr std::size_t least_runs_to_trim = 6;

struct estimate {
  double mean;
  double variance;  // Of that mean.
  double freedom;
};

estimate trimmed_mean(std::vector<double> values) {
  std::ranges::sort(values);
  const std::size_t cut = values.size() < least_runs_to_trim ? 0 : values.size() / 5;
  const auto first = values.begin() + static_cast<std::ptrdiff_t>(cut);
  const auto last = values.end() - static_cast<std::ptrdiff_t>(cut);
  const auto kept = static_cast<double>(last - first);
  const double mean = std::reduce(first, last) / kept;

  std::fill(values.begin(), first, *first);
  std::fill(last, values.end(), *(last - 1));
  const double centre =
      std::reduce(values.begin(), values.end()) / static_cast<double>(values.size());
  double squares = 0;
  for (const double each : values) squares += (each - centre) * (each - centre);
  return {mean, squares / (kept * (kept - 1)), kept - 1};
}

std::vector<double> logarithms(std::vector<double> times) {
  for (double& each : times) each = std::log(std::max(each, least_time));
  return times;
}

double ratio_of_medians(const std::vector<double>& over, const std::vector<double>& under) {
  return std::max(median_of(over), least_time) / std::max(median_of(under), least_time);
}

ratio with_interval(double value, const estimate& logarithm, double tail) {
  const double reach = quantile(boost::math::students_t(logarithm.freedom), 1 - tail) *
                       std::sqrt(logarithm.variance);
  // Two wild runs can put the ends beyond what a double holds.
  const auto end = [](double power) { return std::exp(std::clamp(power, -100.0, 100.0)); };
  return {value, std::min(value, end(logarithm.mean - reach)),
          std::max(value, end(logarithm.mean + reach))};
}

}  // namespace

double median_of(std::vector<double> values) {
  if (values.empty()) return 0;
  std::ranges::sort(values);
  return (values[values.size() / 2] + values[(values.size() - 1) / 2]) / 2;
}

ratio paired_ratio(const std::vector<double>& over, const std::vector<double>& under,
                   std::size_t rivals) {
  if (over.size() != under.size() || over.size() < 2) return unpaired_ratio(over, under);
  std::vector<double> differences = logarithms(over);
  std::ranges::transform(differences, logarithms(under), differences.begin(), std::minus());
  return with_interval(ratio_of_medians(over, under), trimmed_mean(differences),
                       error_rate / static_cast<double>(std::max<std::size_t>(rivals, 2)));
}

ratio unpaired_ratio(const std::vector<double>& over, const std::vector<double>& under) {
  const double value = ratio_of_medians(over, under);
  if (over.size() < 2 || under.size() < 2) return {value};
  const estimate one = trimmed_mean(logarithms(over));
  const estimate other = trimmed_mean(logarithms(under));
  const double variance = one.variance + other.variance;
  const double share = variance > 0 ? one.variance / variance : 1;
  const double freedom =  // Welch's.
      1 / (share * share / one.freedom + (1 - share) * (1 - share) / other.freedom);
  return with_interval(value, {one.mean - other.mean, variance, freedom}, error_rate / 2);
}

verdict verdict_on(const ratio& slowdown) {
  if (slowdown.low > 1 && slowdown.value > least_difference) return verdict::slower;
  return slowdown.high <= most_hidden ? verdict::within_noise : verdict::too_few_runs;
}

}  // namespace vms::cli
