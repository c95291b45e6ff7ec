// What `vms compare` measured, or `vms report` read back.
#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <vector>

#include "json_text.hpp"
#include "results/explanation.hpp"
#include "results/ratio.hpp"
#include "results/timeline.hpp"
#include "text.hpp"

namespace vms::cli {

inline constexpr int results_version = 1;
inline constexpr int most_cores = 4096;
inline constexpr std::size_t most_candidates = 2000;

/// A key of `--vary`, with one of its values.
struct setting {
  std::string key;
  std::string value;

  /// Whether the tables lack a column of their own for it.
  [[nodiscard]] bool is_extra() const { return key != "scheduler" && key != "cores"; }
  auto operator<=>(const setting&) const = default;
};

/// Seconds below which a run cannot go. Zero is unknown.
struct time_bounds {
  double work = 0;  // Shared evenly among the cores.
  double span = 0;
  double bandwidth = 0;
};

/// One scheduler, with one value of each key, on one count of cores.
struct candidate {
  std::string scheduler;
  std::string scheduler_path;
  std::vector<setting> settings;
  int cores = 0;
  words command;

  std::vector<double> runs;  // Seconds, in the order of the rounds.
  std::vector<double> run_steals;
  std::string failure;     // Empty if every run succeeded.
  std::string overridden;  // What the program chose instead, if it did.
  std::optional<explanation> why;
  time_bounds bounds;
  std::optional<timeline> traced;

  // `score` sets these. A file that has no runs gives some of them itself.
  double seconds = 0;
  double spread = 0;
  std::int64_t steals = 0;
  ratio speedup;
  std::optional<ratio> slowdown;  // Against the fastest on as many cores.
  std::optional<verdict> judged;
  std::string note;

  [[nodiscard]] bool ok() const { return failure.empty(); }
  [[nodiscard]] bool within_noise() const {
    return judged == verdict::within_noise || judged == verdict::too_few_runs;
  }
  /// Such as "steal mutex=fifo".
  [[nodiscard]] std::string series() const;
  [[nodiscard]] std::string title() const { return series() + " on " + std::to_string(cores); }
  /// Takes `failure` or `overridden` from a note that a file had.
  void recall(const std::string& stored_note);
};

struct comparison {
  std::string file;  // That it was read from.
  std::string title;
  bool simulated = false;
  std::string topology;
  std::vector<candidate> candidates;
  std::optional<double> work;
  std::optional<double> span;
  json memory;                   // The simulator's bandwidths and policy.
  json origin = json::object();  // The members that `origin_keys` lists.

  /// The first candidate that did not fail, or null.
  [[nodiscard]] const candidate* baseline() const;
  [[nodiscard]] bool has_nodes() const;
  /// Each reason not to trust the figures, with the candidates that it is about.
  [[nodiscard]] words doubts() const;
  /// How the figures were taken.
  [[nodiscard]] words footnotes() const;
};

/// Works out each candidate's figures from the runs.
void score(comparison& measured);

}  // namespace vms::cli
