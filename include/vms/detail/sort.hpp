// A quicksort whose halves are forks. Elements only ever change places, and no scan relies on the
// comparison to stop it, so one that throws or contradicts itself loses nothing.
#pragma once

#include <algorithm>
#include <bit>
#include <cstddef>
#include <iterator>

#include <vms/detail/loop.hpp>
#include <vms/fork_join.hpp>

namespace vms::detail {

template <class It, class Less>
class sorter {
 public:
  sorter(Less& less, const loop_guard& guard, std::source_location site) noexcept
      : less_(less), guard_(guard), site_(site) {}

  void operator()(It first, It last) {
    const std::ptrdiff_t count = last - first;
    if (count > least_shared) share_ = std::max(count / core_count(), least_shared);
    sort(first, last, 2 * static_cast<int>(std::bit_width(static_cast<std::size_t>(count))), true,
         trend::none);
  }

 private:
  using value = std::iter_value_t<It>;

  // Elements behind a proxy, as in std::vector<bool>, may share a word.
  static constexpr bool are_apart = std::is_lvalue_reference_v<std::iter_reference_t<It>>;
  static constexpr bool are_cheap = are_apart && std::is_trivially_copyable_v<value> &&
                                    std::copyable<value> && sizeof(value) <= 32;
  static constexpr std::ptrdiff_t most_inserted = 16;
  static constexpr std::ptrdiff_t least_sampled = 128;
  static constexpr std::ptrdiff_t least_forked = 256;
  static constexpr std::ptrdiff_t least_shared = 16384;  // For one pass over a range.

  enum class trend { none, rising, falling };

  template <class First, class Second>
  auto both(std::ptrdiff_t count, const First& first, const Second& second) {
    if (!are_apart || count < least_forked) return call_in_turn(first, second);
    guard_.check();
    return fork_join(first, second, site_);
  }

  /// Unless it is `leftmost`, the element before the range is in its place. A short range is taken
  /// to have the trend that was `seen` in its parent.
  void sort(It first, It last, int depth, bool leftmost, trend seen) {
    const std::ptrdiff_t count = last - first;
    if (count <= most_inserted) return insertion_sort(first, last);
    if (depth == 0) return heap_sort(first, count);
    if (count >= least_sampled) seen = trend_of(first, count);
    if (seen == trend::rising && follows(first, last, less_)) return;
    if (seen == trend::falling &&
        follows(first, last, [this](auto&& a, auto&& b) { return less_(b, a); })) {
      return std::reverse(first, last);
    }
    std::iter_swap(first, pivot_of(first, count));
    std::conditional_t<are_cheap, value, std::iter_reference_t<It>> pivot = *first;
    // With many equal keys, the pivot is soon the least of its range, and its equals are done.
    if (!leftmost && !less_(first[-1], pivot)) {
      const auto is_equal = [&](auto&& each) { return !less_(pivot, each); };
      return sort(partition(first + 1, last, seen, is_equal), last, depth - 1, false, seen);
    }
    const It middle =
        partition(first + 1, last, seen, [&](auto&& each) { return less_(each, pivot); }) - 1;
    if (middle != first) std::iter_swap(first, middle);
    both(
        count, [=, this] { sort(first, middle, depth - 1, leftmost, seen); },
        [=, this] { sort(middle + 1, last, depth - 1, false, seen); });
  }

  trend trend_of(It first, std::ptrdiff_t count) {
    const std::ptrdiff_t step = (count - 1) / 8;
    int rises = 0;
    int falls = 0;
    for (std::ptrdiff_t at = 0; at < 8 * step && (rises == 0 || falls == 0); at += step) {
      less_(first[at + step], first[at]) ? ++falls : ++rises;
    }
    return falls == 0 ? trend::rising : rises == 0 ? trend::falling : trend::none;
  }

  /// Never the first element.
  It pivot_of(It first, std::ptrdiff_t count) {
    const auto median = [this](It a, It b, It c) {
      const bool ab = less_(*a, *b);
      const bool bc = less_(*b, *c);
      return ab == bc ? b : ab == static_cast<bool>(less_(*a, *c)) ? c : a;
    };
    const std::ptrdiff_t step = (count - 2) / 8;
    const auto at = [&](std::ptrdiff_t position) { return first + (1 + position * step); };
    if (count < least_sampled) return median(first + 1, first + count / 2, first + (count - 1));
    return median(median(at(0), at(3), at(6)), median(at(1), at(4), at(7)),
                  median(at(2), at(5), at(8)));
  }

  template <class Order>
  bool follows(It first, It last, Order&& order) {
    if (last - first <= share_) return std::is_sorted<It, Order&>(first, last, order);
    const It middle = first + (last - first) / 2;
    const auto [left, right] = both(
        last - first, [&] { return follows(first, middle + 1, order); },
        [&] { return follows(middle, last, order); });
    return left && right;
  }

  /// Returns the end of the elements that are `lower`.
  template <class Lower>
  It partition(It first, It last, trend seen, const Lower& lower) {
    if (last - first > share_) return partition_halves(first, last, seen, lower);
    if constexpr (are_cheap) {
      // With no branch to mispredict. A range with a trend has few, and should keep its order.
      if (seen == trend::none) {
        It end = first;
        for (; first != last; ++first) {
          value each = *first;
          const bool is_lower = lower(each);
          *first = *end;
          *end = each;
          end += is_lower ? 1 : 0;
        }
        return end;
      }
    }
    for (;; ++first) {
      while (first != last && lower(*first)) ++first;
      while (last - first > 1 && !lower(last[-1])) --last;
      if (last - first <= 1) return first;
      std::iter_swap(first, --last);
    }
  }

  /// For the first levels, which have fewer ranges than there are cores.
  template <class Lower>
  [[gnu::noinline]] It partition_halves(It first, It last, trend seen, const Lower& lower) {
    const It middle = first + (last - first) / 2;
    const auto [left, right] = both(
        last - first, [&] { return partition(first, middle, seen, lower); },
        [&] { return partition(middle, last, seen, lower); });
    const std::ptrdiff_t misplaced = std::min(middle - left, right - middle);
    exchange(left, right - misplaced, misplaced);
    return left + (right - middle);
  }

  void exchange(It one, It other, std::ptrdiff_t count) {
    if (count <= least_shared) return static_cast<void>(std::swap_ranges(one, one + count, other));
    const std::ptrdiff_t half = count / 2;
    both(
        count, [&] { exchange(one, other, half); },
        [&] { exchange(one + half, other + half, count - half); });
  }

  void insertion_sort(It first, It last) {
    for (It next = first; next != last; ++next) {
      if constexpr (are_cheap) {
        value moving = *next;
        for (It at = next; at != first && less_(moving, at[-1]); --at) {
          *at = at[-1];
          at[-1] = moving;
        }
      } else {
        It place = next;
        while (place != first && less_(*next, place[-1])) --place;
        if (place == next) continue;
        value moving = std::move(*next);
        std::move_backward(place, next, next + 1);
        *place = std::move(moving);
      }
    }
  }

  /// For a range whose pivots have been bad too often.
  void heap_sort(It first, std::ptrdiff_t count) {
    const auto sink = [&](std::ptrdiff_t at, std::ptrdiff_t size) {
      for (std::ptrdiff_t child = 2 * at + 1; child < size; at = child, child = 2 * at + 1) {
        if (child + 1 < size && less_(first[child], first[child + 1])) ++child;
        if (!less_(first[at], first[child])) return;
        std::iter_swap(first + at, first + child);
      }
    };
    for (std::ptrdiff_t at = count / 2; at-- > 0;) sink(at, count);
    while (--count > 0) {
      std::iter_swap(first, first + count);
      sink(0, count);
    }
  }

  Less& less_;
  const loop_guard& guard_;
  std::source_location site_;
  std::ptrdiff_t share_ = least_shared;  // A longer pass is forked.
};

}  // namespace vms::detail
