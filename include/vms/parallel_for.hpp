#pragma once

#include <concepts>
#include <cstddef>
#include <iterator>
#include <optional>
#include <source_location>
#include <type_traits>
#include <utility>

#include <vms/detail/loop.hpp>
#include <vms/parallel_invoke.hpp>
#include <vms/runtime.hpp>

namespace vms {

/// The most iterations of a loop that one task runs in sequence. With the default, 0, the loop
/// chooses. Iterations that wait for each other need a grain of 1.
struct grain {
  std::size_t size = 0;
};

/// For a loop that may end early.
struct loop_options {
  std::size_t grain = 0;
  /// No iteration starts once this is reached. A time costs each iteration a reading of the clock.
  wait_limit limit{};
  vms::on_error on_error = vms::on_error::go_on;
};

namespace detail {

template <class Range>
concept indexable = requires(Range& range) {
  { std::begin(range) } -> std::random_access_iterator;
  std::end(range);
};

/// Whether `combine` takes values that are no `T` as they are, as std::transform_reduce has it.
template <class Combine, class T, class Value>
concept takes_raw_values =
    !std::is_convertible_v<Value, T> && std::is_invocable_r_v<T, Combine&, T, Value> &&
    std::is_invocable_r_v<T, Combine&, Value, T> &&
    std::is_invocable_r_v<T, Combine&, Value, Value>;

/// Folds `map(i)`, made a `T`, over a loop that is not empty.
template <class T, class Index, class Map, class Combine>
T fold_loop(const index_span<Index>& span, const loop_shape& shape, Map&& map, Combine&& combine) {
  const auto fold = [&](std::size_t from, std::size_t to) {
    Index index = span[from];
    T folded(map(index));
    for (const Index end = span[to]; ++index < end;) {
      folded = combine(std::move(folded), T(map(index)));
    }
    return folded;
  };
  return reduce_loop<T>(shape, fold, combine);
}

/// A lone value, or the fold of several.
template <class T, class Value>
struct value_or_fold {
  template <class Then>
  T visit(const Then& then) {
    return fold ? T(then(std::move(*fold))) : T(then(std::move(*value)));
  }

  std::optional<Value> value;
  std::optional<T> fold;
};

template <class Index, class T, class Map, class Combine>
T reduce(const index_span<Index>& span, const loop_shape& shape, T initial, Map& map,
         Combine& combine) {
  using value = std::remove_cvref_t<std::invoke_result_t<Map&, Index>>;
  if constexpr (takes_raw_values<Combine, T, value>) {
    using part = value_or_fold<T, value>;
    const auto lone = [&](Index index) { return part{map(index), std::nullopt}; };
    const auto join = [&](part left, part right) {
      return part{std::nullopt, left.visit([&](auto one) {
                    return right.visit(
                        [&](auto other) { return combine(std::move(one), std::move(other)); });
                  })};
    };
    return fold_loop<part>(span, shape, lone, join).visit([&](auto rest) {
      return combine(std::move(initial), std::move(rest));
    });
  } else {
    static_assert(
        std::is_convertible_v<value, T> || !std::integral<value> ||
            !requires(T all) { all.resize(0); },
        "parallel_reduce would take each map(i) for a container's size; have map return the "
        "container");
    return combine(std::move(initial), fold_loop<T>(span, shape, map, combine));
  }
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
  const detail::index_span<Index> span(first, last);
  if (span.count == 0) return;
  detail::run_loop({span.count, wanted.size, site}, [&](std::size_t from, std::size_t to) {
    for (Index index = span[from], end = span[to]; index < end; ++index) body(index);
  });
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
  const detail::index_span<Index> span(first, last);
  if (span.count == 0) return initial;
  return detail::reduce(span, {span.count, wanted.size, site}, std::move(initial), map, combine);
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

/// A loop that may end early. Returns whether every iteration ran. If any threw, it rethrows one of
/// their errors instead.
template <std::integral First, std::integral Last, class Body, std::same_as<loop_options> Options,
          class Index = std::common_type_t<First, Last>>
  requires std::invocable<Body&, Index>
bool parallel_for(First first, Last last, Body&& body, const Options& options,
                  std::source_location site = std::source_location::current()) {
  const detail::index_span<Index> span(first, last);
  if (span.count == 0) return true;
  detail::loop_guard guard(options.limit, options.on_error);
  detail::loop_shape shape(span.count, options.grain, site);
  shape.guard = &guard;
  return guard.watch([&] {
    detail::run_loop(shape, [&](std::size_t from, std::size_t to) {
      for (Index index = span[from], end = span[to]; index < end; ++index)
        guard.iterate(body, index);
    });
  });
}

template <detail::indexable Range, class Body, std::same_as<loop_options> Options>
bool parallel_for(Range&& range, Body&& body, const Options& options,
                  std::source_location site = std::source_location::current()) {
  const auto first = std::begin(range);
  const auto count = std::end(range) - first;
  return parallel_for(
      decltype(count){0}, count, [&](auto index) { body(first[index]); }, options, site);
}

/// A reduction that may end early, and then returns nothing.
template <std::integral First, std::integral Last, class T, class Map, class Combine,
          std::same_as<loop_options> Options, class Index = std::common_type_t<First, Last>>
  requires std::invocable<Map&, Index>
std::optional<T> parallel_reduce(First first, Last last, T initial, Map&& map, Combine&& combine,
                                 const Options& options,
                                 std::source_location site = std::source_location::current()) {
  const detail::index_span<Index> span(first, last);
  if (span.count == 0) return std::optional<T>(std::in_place, std::move(initial));
  detail::loop_guard guard(options.limit, options.on_error);
  detail::loop_shape shape(span.count, options.grain, site);
  shape.guard = &guard;
  const auto guarded = [&](Index index) -> decltype(auto) { return guard.iterate(map, index); };
  std::optional<T> result;
  guard.watch(
      [&] { result.emplace(detail::reduce(span, shape, std::move(initial), guarded, combine)); });
  return result;
}

template <detail::indexable Range, class T, class Map, class Combine,
          std::same_as<loop_options> Options>
std::optional<T> parallel_reduce(Range&& range, T initial, Map&& map, Combine&& combine,
                                 const Options& options,
                                 std::source_location site = std::source_location::current()) {
  const auto first = std::begin(range);
  const auto count = std::end(range) - first;
  return parallel_reduce(
      decltype(count){0}, count, std::move(initial), [&](auto index) { return map(first[index]); },
      combine, options, site);
}

}  // namespace vms
