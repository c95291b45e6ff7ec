#pragma once

#include <functional>
#include <source_location>

#include <vms/detail/sort.hpp>
#include <vms/parallel_for.hpp>

namespace vms {

/// As parallel_sort below, but stops soon after `limit` is reached, and returns whether it
/// finished.
template <detail::indexable Range, class Less>
[[nodiscard]] bool parallel_sort(Range&& range, Less less, const wait_limit& limit,
                                 std::source_location site = std::source_location::current()) {
  detail::loop_guard guard(limit, on_error::go_on);
  detail::sorter<decltype(std::begin(range)), Less> sort(less, guard, site);
  return guard.watch(
      [&] { sort(std::begin(range), std::begin(range) + (std::end(range) - std::begin(range))); });
}

/// Sorts a random-access range in place, as std::sort does, in O(n log n) comparisons at worst.
/// Several cores call the one `less` at once. If that throws, the range still holds all its
/// elements. Blocks. Callable from VPs, tasks and plain threads.
template <detail::indexable Range, class Less = std::less<>>
void parallel_sort(Range&& range, Less less = {},
                   std::source_location site = std::source_location::current()) {
  static_cast<void>(parallel_sort(range, std::move(less), wait_limit{}, site));
}

}  // namespace vms
