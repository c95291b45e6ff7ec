// What `vms compare` measured, and the forms in which it is written.
#pragma once

#include <algorithm>
#include <cstdint>
#include <optional>
#include <string>
#include <vector>

#include "commands.hpp"
#include "explanation.hpp"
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
  std::optional<explanation> why{};
  json trace{};  // For the page.

  [[nodiscard]] std::string title() const { return scheduler + " on " + std::to_string(cores); }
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
  json memory{};  // The simulator's bandwidths and policy.

  [[nodiscard]] bool simulated() const { return !topology.empty(); }
  [[nodiscard]] bool has_nodes() const {
    return std::ranges::any_of(candidates, [](const candidate& each) {
      return each.why && each.why->data_by_node.size() > 1;
    });
  }
  /// Each reason not to trust the figures, with the candidates that it is about.
  [[nodiscard]] std::vector<std::string> doubts() const;
  /// How the figures were taken.
  [[nodiscard]] std::vector<std::string> footnotes() const;
};

/// Such as "51% 49%".
std::string data_by_node(const explanation& why);

std::string as_table(const comparison& measured);
std::string as_json(const comparison& measured);
std::string as_csv(const comparison& measured);
std::string as_html(const comparison& measured);

}  // namespace vms::cli
