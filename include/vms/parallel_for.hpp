#pragma once

#include <algorithm>
#include <concepts>
#include <cstddef>
#include <iterator>
#include <optional>
#include <source_location>
#include <type_traits>
#include <utility>

#include <vms/parallel_invoke.hpp>
#include <vms/runtime.hpp>

namespace vms {

/// The most iterations of a loop that one task runs in sequence. The default, 0, makes eight pieces
/// for each core, or one if there is only one core. Iterations that wait for each other need a
/// grain of 1.
struct grain {
  std::size_t size = 0;
};

namespace detail {

template <class Range>
concept indexable = requires(Range& range) {
  { std::begin(range) } -> std::random_access_iterator;
  std::end(range);
};

template <class Index>
std::size_t distance(Index first, Index last) noexcept {
  using wide = std::make_unsigned_t<Index>;
  return first < last ? static_cast<wide>(static_cast<wide>(last) - static_cast<wide>(first)) : 0;
}

template <class Index>
Index advance(Index first, std::size_t count) noexcept {
  return static_cast<Index>(static_cast<std::size_t>(first) + count);
}

inline std::size_t piece_size(std::size_t count, grain wanted) {
  if (wanted.size != 0) return wanted.size;
  const auto cores = static_cast<std::size_t>(core_count());
  const std::size_t pieces = cores == 1 ? 1 : 8 * cores;
  return count / pieces + (count % pieces != 0 ? 1 : 0);
}

/// Calls `leaf` on pieces of [first, first + count), and folds their results in order.
template <class Index, class Leaf, class Combine>
struct splitter {
  using result = std::invoke_result_t<Leaf&, Index, Index>;

  result operator()(Index first, std::size_t count) const {
    if (count <= piece) return leaf(first, advance(first, count));
    const std::size_t half = ((count - 1) / piece + 1) / 2 * piece;
    if constexpr (std::is_void_v<result>) {
      parallel_invoke([&] { (*this)(first, half); },
                      [&] { (*this)(advance(first, half), count - half); }, site);
    } else {
      std::optional<result> left;
      std::optional<result> right;
      parallel_invoke([&] { left.emplace((*this)(first, half)); },
                      [&] { right.emplace((*this)(advance(first, half), count - half)); }, site);
      return combine(std::move(*left), std::move(*right));
    }
  }

  Leaf& leaf;
  Combine& combine;
  std::size_t piece;
  std::source_location site;
};

template <class Index, class Leaf, class Combine>
auto split(Index first, std::size_t count, grain wanted, Leaf leaf, Combine&& combine,
           std::source_location site) {
  return splitter<Index, Leaf, std::remove_reference_t<Combine>>{
      leaf, combine, piece_size(count, wanted), site}(first, count);
}

}  // namespace detail

/// Calls `body(i)` for each i from `first` up to `last`, possibly in parallel, and blocks until all
/// calls have returned. A call that throws ends its own piece; the error of the lowest piece is
/// rethrown. Callable from VPs, tasks and plain threads.
template <std::integral First, std::integral Last, class Body,
          class Index = std::common_type_t<First, Last>>
  requires std::invocable<Body&, Index>
void parallel_for(First first, Last last, Body&& body, grain wanted = {},
                  std::source_location site = std::source_location::current()) {
  const std::size_t count = detail::distance(static_cast<Index>(first), static_cast<Index>(last));
  if (count == 0) return;
  const auto leaf = [&body](Index from, Index to) {
    for (Index index = from; index < to; ++index) body(index);
  };
  detail::split(static_cast<Index>(first), count, wanted, leaf, nullptr, site);
}

/// The same for each element of a random-access range.
template <detail::indexable Range, class Body>
void parallel_for(Range&& range, Body&& body, grain wanted = {},
                  std::source_location site = std::source_location::current()) {
  const auto first = std::begin(range);
  const auto count = std::end(range) - first;
  parallel_for(
      decltype(count){0}, count, [&](auto index) { body(first[index]); }, wanted, site);
}

/// Folds `initial` and each `map(i)` with `combine`, which must be associative. The order of the
/// operands is kept, and for a given grain so is their grouping. Blocks and throws as parallel_for.
template <std::integral First, std::integral Last, class T, class Map, class Combine,
          class Index = std::common_type_t<First, Last>>
  requires std::invocable<Map&, Index>
T parallel_reduce(First first, Last last, T initial, Map&& map, Combine&& combine,
                  grain wanted = {}, std::source_location site = std::source_location::current()) {
  const std::size_t count = detail::distance(static_cast<Index>(first), static_cast<Index>(last));
  if (count == 0) return initial;
  const auto leaf = [&](Index from, Index to) {
    T folded(map(from));
    while (++from < to) folded = combine(std::move(folded), T(map(from)));
    return folded;
  };
  return combine(std::move(initial),
                 detail::split(static_cast<Index>(first), count, wanted, leaf, combine, site));
}

/// The same with `map(element)` for each element of a random-access range.
template <detail::indexable Range, class T, class Map, class Combine>
T parallel_reduce(Range&& range, T initial, Map&& map, Combine&& combine, grain wanted = {},
                  std::source_location site = std::source_location::current()) {
  const auto first = std::begin(range);
  const auto count = std::end(range) - first;
  return parallel_reduce(
      decltype(count){0}, count, std::move(initial), [&](auto index) { return map(first[index]); },
      combine, wanted, site);
}

}  // namespace vms
