#pragma once

#include <optional>
#include <source_location>
#include <type_traits>
#include <utility>
#include <variant>

#include <vms/detail/deal.hpp>
#include <vms/parallel_invoke.hpp>

namespace vms {
namespace detail {

template <class F>
using branch_value = std::conditional_t<std::is_void_v<std::invoke_result_t<F&>>, std::monostate,
                                        std::remove_cvref_t<std::invoke_result_t<F&>>>;

template <class First, class Second>
using branch_values = std::pair<branch_value<First>, branch_value<Second>>;

template <class F>
[[gnu::always_inline]] inline branch_value<F> value_of(F& branch) {
  if constexpr (std::is_void_v<std::invoke_result_t<F&>>) {
    return branch(), std::monostate{};
  } else {
    return branch();
  }
}

template <class First, class Second>
[[gnu::always_inline]] inline branch_values<First, Second> call_in_turn(First& first,
                                                                        Second& second) {
  return {value_of(first), value_of(second)};  // Braces keep the order.
}

template <class First, class Second>
[[gnu::noinline]] branch_values<First, Second> offer_and_join(std::source_location site,
                                                              First& first, Second& second) {
  std::optional<branch_value<First>> left;
  std::optional<branch_value<Second>> right;
  const auto both = [&] {
    parallel_invoke(weighted(weight_of(first), [&] { left.emplace(value_of(first)); }),
                    weighted(weight_of(second),
                             [&] {
                               // The deque is one offer shorter now.
                               current_core()->fork_floor.store(UINTPTR_MAX,
                                                                std::memory_order_relaxed);
                               right.emplace(value_of(second));
                             }),
                    site);
  };
  if (has_stack_to_spare() ||
      !run_as_task(linkage<spawn_api>::link, function_ref(both), pack(site)))
    both();
  return {std::move(*left), std::move(*right)};
}

template <class First, class Second>
[[gnu::noinline, gnu::cold]] branch_values<First, Second> fork_if_wanted(std::source_location site,
                                                                         lent_t<First> first,
                                                                         lent_t<Second> second) {
  return wants_fork(plugin::fast_path_enabled<spawn_api>()) ? offer_and_join(site, first, second)
                                                            : call_in_turn(first, second);
}

}  // namespace detail

/// Calls both functions, possibly in parallel, and returns a pair of their results, with
/// std::monostate for void. While the idle cores have enough to take, this costs little more than
/// two calls. They may block, but may run one after the other, so neither may wait for the other.
///
/// If `first` throws, `second` may or may not run, and the leftmost error is rethrown. An rvalue
/// may be called through a copy. Callable from VPs, tasks and plain threads.
template <std::invocable First, std::invocable Second>
[[gnu::always_inline]] inline detail::branch_values<First, Second> fork_join(
    First&& first, Second&& second, std::source_location site = std::source_location::current()) {
  if (detail::may_skip_fork()) [[likely]] {
    return detail::call_in_turn(first, second);
  }
  return detail::fork_if_wanted<First, Second>(site, first, second);
}

}  // namespace vms
