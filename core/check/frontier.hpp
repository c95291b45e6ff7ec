// The schedules that an exhaustive search has yet to run. Each is one that has run, with one more
// deviation from the default choices, and those with the fewest come first.
#pragma once

#include <cstdint>
#include <optional>
#include <set>
#include <tuple>
#include <vector>

#include "check/run_record.hpp"

namespace vms::core {

class frontier {
 public:
  /// If it `reduces`, it leaves out schedules that only reorder steps which do not conflict.
  frontier(int most_preemptions, bool reduces, std::int64_t most_runs);

  [[nodiscard]] bool has_next() const noexcept { return !pending_.empty(); }
  std::vector<deviation> take_next();
  /// After that run has passed. Returns false if it did not begin as the one that it came from.
  bool grow(const run_record& record);

  /// Every schedule with at most this many preemptions has been covered. Negative if none has.
  [[nodiscard]] int covered_preemptions() const noexcept;
  /// Whether some schedule was left out for its preemptions.
  [[nodiscard]] bool met_bound() const noexcept { return met_bound_; }

 private:
  struct branch {
    std::uint32_t deviations = 0;
    int preemptions = 0;
    std::size_t parent = 0;
    std::uint32_t step = 0;
    deviation taken{};
    std::uint32_t hash = 0;

    [[nodiscard]] auto identity() const noexcept { return std::tuple(parent, step, taken.target); }
    friend bool operator<(const branch& a, const branch& b) noexcept {
      return std::tuple(a.deviations, a.preemptions, a.identity()) <
             std::tuple(b.deviations, b.preemptions, b.identity());
    }
  };

  void add(const branch& found);

  int most_preemptions_;
  bool reduces_;
  std::size_t most_runs_;
  std::vector<branch> done_;
  std::set<std::tuple<std::size_t, std::uint32_t, std::uint32_t>> done_identities_;
  std::set<branch> pending_;  // No more than can still be run.
  int least_dropped_;         // The fewest preemptions of a schedule that will never be.
  bool met_bound_ = false;
};

}  // namespace vms::core
