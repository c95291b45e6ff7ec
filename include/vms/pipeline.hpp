// The skeletons pipeline, farm and map, which reduce to graphs.
#pragma once

#include <cstddef>
#include <functional>
#include <optional>
#include <ranges>
#include <string>
#include <type_traits>
#include <utility>
#include <vector>

#include <vms/graph.hpp>
#include <vms/parallel_for.hpp>
#include <vms/stream.hpp>

namespace vms {

namespace detail::graphs {

template <class F>
struct farm_stage {
  std::optional<int> workers;
  F fn;
};

template <class F>
struct map_stage {
  template <std::ranges::random_access_range Range>
    requires std::ranges::sized_range<Range>
  auto operator()(Range items) const {
    const auto count = static_cast<std::ptrdiff_t>(std::ranges::size(items));
    const auto apply = [&, first = std::ranges::begin(items)](std::ptrdiff_t at) {
      if constexpr (std::invocable<const F&, std::ranges::range_reference_t<Range>>) {
        return std::invoke(fn, first[at]);
      } else {
        return std::invoke(fn, std::move(first[at]));
      }
    };
    using result = decltype(apply(0));
    if constexpr (std::is_void_v<result>) {
      parallel_for(std::ptrdiff_t{0}, count, apply);
    } else {
      // Tasks cannot share a vector<bool>, and a result need not have a default.
      std::vector<std::optional<result>> made(count);
      parallel_for(std::ptrdiff_t{0}, count,
                   [&](std::ptrdiff_t at) { made[at].emplace(apply(at)); });
      std::vector<result> results;
      results.reserve(made.size());
      for (std::optional<result>& each : made) results.push_back(std::move(*each));
      return results;
    }
  }

  F fn;
};

template <class F, class T>
auto add_stage(graph& to, F fn, const graph::output<T>& source) {
  return to.add({.name = "stage " + std::to_string(to.size()), .ordered = true}, std::move(fn),
                source);
}

template <class F, class T>
auto add_stage(graph& to, farm_stage<F> farm, const graph::output<T>& source) {
  return to.add(
      {.name = "stage " + std::to_string(to.size()) + " (farm)", .concurrency = farm.workers},
      std::move(farm.fn), source);
}

template <class T, class Stage, class... Rest>
auto add_stages(graph& to, const graph::output<T>& source, Stage stage, Rest... rest) {
  const auto added = add_stage(to, std::move(stage), source);
  if constexpr (sizeof...(Rest) == 0) {
    return added;
  } else {
    static_assert(!std::is_same_v<decltype(added), const graph::node>,
                  "only the last stage of a pipeline may return void");
    return add_stages(to, added, std::move(rest)...);
  }
}

}  // namespace detail::graphs

/// A graph_function that passes an `In` through each stage in turn. A stage is a callable, which
/// gets the items one at a time in the order of their submission and so may keep state, or a farm.
template <class In, class First, class... Rest>
[[nodiscard]] auto pipeline(First first, Rest... rest) {
  graph stages;
  const auto item = stages.parameter<In>("item");
  const auto last = detail::graphs::add_stages(stages, item, std::move(first), std::move(rest)...);
  if constexpr (std::is_same_v<decltype(last), const graph::node>) {
    return stages.procedure(item);
  } else {
    return stages.function(last, item);
  }
}

/// A stage of a pipeline that calls `fn` on any number of items at once.
template <class F>
[[nodiscard]] detail::graphs::farm_stage<F> farm(F fn) {
  return {std::nullopt, std::move(fn)};
}

/// The same, on at most `workers` at once. `pipeline` throws usage_error if that is below 1.
template <class F>
[[nodiscard]] detail::graphs::farm_stage<F> farm(int workers, F fn) {
  return {workers, std::move(fn)};
}

/// A callable, for a node or a stage, that calls `fn` on the elements of a random-access range in
/// parallel. It returns a std::vector of the results, unless they are void.
template <class F>
[[nodiscard]] detail::graphs::map_stage<F> map(F fn) {
  return {std::move(fn)};
}

}  // namespace vms
