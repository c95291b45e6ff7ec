#pragma once

#include <cmath>
#include <optional>
#include <vector>

#include "machine/steps.hpp"

namespace vms::script {

/// Whether a `for` loop's counter has not passed its limit.
inline bool is_in_range(integer now, integer stride, integer limit) {
  return stride < 0 ? now >= limit : now <= limit;
}

/// Steps a counter, which is a `value` or an `integer`. Returns false, leaving it, if it would
/// overflow, which ends its loop.
template <class Counter>
[[gnu::always_inline]] inline bool advance_counter(Counter& counter, integer stride) {
  integer next = 0;
  if (__builtin_add_overflow(cast<integer>(counter), stride, &next)) return false;
  counter = next;
  return true;
}

/// A `for` loop that runs each operation of its body for many iterations before the next operation.
/// The body only assigns numbers to variables and members. An iteration takes nothing from the one
/// before but the `sum` of a statement like `(setq sum (+. sum ...))`.
class numeric_loop {
 public:
  /// Empty for any other loop.
  static std::optional<numeric_loop> of(const expression& loop);

  /// Whether enough iterations remain to pay for setting a batch up.
  static bool is_worthwhile(integer now, integer stride, integer limit) {
    constexpr real fewest = 8;
    const real left = static_cast<real>(limit) - static_cast<real>(now);
    return is_in_range(now, stride, limit) &&
           std::fabs(left) >= fewest * std::fabs(static_cast<real>(stride));
  }

  /// Runs the remaining iterations, if that `is_worthwhile`. One must just have run as ordinary
  /// code, which shows that every variable is set, and gives those that the body assigns their
  /// type.
  void finish(const frame& in, integer stride, integer limit) const;

 private:
  class builder;

  struct variable {
    slot place;
    type held;
    column_start at;
  };

  static constexpr std::size_t batch_size = 32;
  static constexpr std::size_t column_size = 1 + batch_size;  // The first is the last batch's.
  static constexpr std::size_t most_columns = 128;

  numeric_loop() = default;
  void run_steps(batch& all) const;

  variable counter_{};
  std::vector<std::pair<column_start, number>> constants_;
  std::vector<variable> unchanged_;
  std::vector<variable> carried_;
  std::vector<variable> assigned_;
  std::vector<step> steps_;
  work weight_ = 0;
};

}  // namespace vms::script
