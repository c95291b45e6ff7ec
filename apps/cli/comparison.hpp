// What `vms compare` measured, and the forms in which it is written.
#pragma once

#include <algorithm>
#include <cstdint>
#include <optional>
#include <string>
#include <vector>

#include "commands.hpp"
#include "json_text.hpp"

namespace vms::cli {

inline double median_of(std::vector<double> values) {
  if (values.empty()) return 0;
  std::ranges::sort(values);
  return (values[values.size() / 2] + values[(values.size() - 1) / 2]) / 2;
}

/// One scheduler on one count of cores.
struct candidate {
  std::string scheduler;
  std::string path;
  int cores = 0;

  std::vector<double> seconds{};
  std::vector<double> steals{};
  std::string failure{};     // Empty if every run succeeded.
  std::string overridden{};  // What the program chose instead, if it did.
  bool within_noise = false;
  double speedup = 0;
  json trace{};  // For the page.

  [[nodiscard]] bool ok() const { return failure.empty(); }
  [[nodiscard]] double median() const { return median_of(seconds); }
  [[nodiscard]] double fastest() const { return std::ranges::min(seconds); }
  [[nodiscard]] double slowest() const { return std::ranges::max(seconds); }
  /// The range of the runs, as a fraction of the median.
  [[nodiscard]] double spread() const {
    return median() > 0 ? (slowest() - fastest()) / median() : 0;
  }
  [[nodiscard]] std::int64_t median_steals() const {
    return static_cast<std::int64_t>(median_of(steals));
  }
  [[nodiscard]] std::string note() const;
};

struct comparison {
  std::string title;
  std::string topology;  // Not empty if the figures are simulated.
  std::vector<candidate> candidates;
  std::string baseline;
  std::optional<double> work;
  std::optional<double> span;

  [[nodiscard]] bool simulated() const { return !topology.empty(); }
};

std::string as_table(const comparison& measured);
std::string as_json(const comparison& measured);
std::string as_csv(const comparison& measured);
std::string as_html(const comparison& measured);

}  // namespace vms::cli
