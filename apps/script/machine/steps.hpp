// One operation of a loop's body, applied to a batch of iterations at once.
#pragma once

#include <array>
#include <exception>

#include "machine/code.hpp"

namespace vms::script {

/// Whoever made the steps knows which member is in use.
union number {
  template <class T>
  [[nodiscard]] T as() const noexcept {
    if constexpr (std::same_as<T, real>) {
      return fraction;
    } else {
      return whole;
    }
  }

  integer whole;
  real fraction;
};

inline number unboxed(real given) noexcept { return {.fraction = given}; }
inline number unboxed(integer given) noexcept { return {.whole = given}; }
inline number unboxed(bool given) noexcept { return {.whole = given ? 1 : 0}; }

/// Where a value lies in `batch::cells`. The next iteration's follows it.
using column_start = std::size_t;

struct batch {
  /// Calls `fn` with each iteration. An error cuts the batch short, so that only an earlier
  /// iteration can put another in its place.
  template <class F>
  [[gnu::always_inline]] void for_each(const expression& site, F fn) {
    std::size_t at = 0;
    try {
      for (const std::size_t end = size; at < end; ++at) at_site(site, [&] { fn(at); });
    } catch (const script_error&) {
      size = at;
      error = std::current_exception();
    }
  }

  const frame& in;
  number* cells;
  std::size_t size = 0;
  std::exception_ptr error{};
};

struct step {
  step_action act;
  const expression* site;
  column_start to = 0;
  std::array<column_start, most_step_arguments> from{};
};

/// Fills the step's column with what `fn` makes of its arguments.
template <class... Parameters, class F>
[[gnu::always_inline]] inline void map_columns(const step& given, batch& all, F fn) {
  [&]<std::size_t... I>(std::index_sequence<I...>) {
    all.for_each(*given.site, [&, self = given, cells = all.cells](std::size_t at) {
      cells[self.to + at] = unboxed(fn(cells[self.from[I] + at].template as<Parameters>()...));
    });
  }(std::index_sequence_for<Parameters...>());
}

}  // namespace vms::script
