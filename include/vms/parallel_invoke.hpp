#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <concepts>
#include <exception>
#include <memory>
#include <source_location>
#include <span>
#include <string>
#include <type_traits>
#include <utility>

#include <vms/detail/function_ref.hpp>
#include <vms/detail/spawn_requests.hpp>

namespace vms {

/// A branch of a parallel call, with an estimate of its work relative to the other branches'. The
/// team schedulers divide their cores by it. A branch without one has weight 1.
template <std::invocable F>
class weighted {
 public:
  /// Throws usage_error unless the weight is finite and not negative.
  template <class Weight>
    requires std::is_arithmetic_v<Weight>
  weighted(Weight weight, F fn) : weight_(static_cast<double>(weight)), fn_(std::forward<F>(fn)) {
    if (!(weight >= Weight{}) || (std::is_floating_point_v<Weight> && std::isinf(weight_)))
        [[unlikely]] {
      throw usage_error("vms::weighted: a weight must be finite and not negative");
    }
  }

  [[nodiscard]] double weight() const noexcept { return weight_; }
  decltype(auto) operator()() { return fn_(); }
  decltype(auto) operator()() const
    requires std::invocable<const F&>
  {
    return fn_();
  }

 private:
  double weight_;
  F fn_;
};

template <class Weight, class F>
weighted(Weight, F&&) -> weighted<F>;

namespace detail {

template <class F>
double weight_of(const F& /*branch*/) noexcept {
  return 1;
}
template <class F>
double weight_of(const weighted<F>& branch) noexcept {
  return branch.weight();
}

/// A branch that is spawned by request.
struct requested_branch : spawn_api::child {
  template <class F>
  explicit requested_branch(F& fn) noexcept : spawn_api::child{}, body(fn), weight(weight_of(fn)) {
    run = &enter;
  }

  static void enter(vms_unit* unit, int starved) noexcept {
    auto& self = static_cast<requested_branch&>(*unit);
    try {
      if (self.paces) plugin::call<spawn_api>(*self.join, spawn_api::begin{}, self.site);
      if (starved != 0) std::rethrow_exception(starvation_error());
      self.body();
    } catch (...) {
      self.error = std::current_exception();
    }
    plugin::call<spawn_api>(*self.join, spawn_api::finish{{}, &self}, self.site);
  }

  function_ref body;
  double weight;
  spawn_api::join* join = nullptr;
  std::source_location site;
  std::exception_ptr error;
};

/// Every branch goes to the plugin, the last first, so that the parent reclaims them in order.
/// `advise(index, hints)` may add to a branch's hints.
template <class Advise>
void invoke_by_request(std::span<requested_branch> branches, Advise advise,
                       std::source_location site) {
  double total = 0;
  for (const requested_branch& each : branches) total += each.weight;
  spawn_api::join join;
  double before = 1;
  for (std::size_t index = branches.size(); index-- > 0;) {
    requested_branch& each = branches[index];
    const double share = total > 0 ? each.weight / total : 1 / static_cast<double>(branches.size());
    before = index == 0 ? 0 : std::max(before - share, 0.0);
    each.join = &join;
    each.site = site;
    try {
      vms_hints hints{0,
                      VMS_NONE,
                      VMS_NONE,
                      static_cast<std::uint16_t>(index),
                      static_cast<std::uint16_t>(branches.size()),
                      static_cast<float>(before),
                      static_cast<float>(share)};
      advise(index, hints);
      request_spawn(join, each, hints, site);
    } catch (...) {
      if (index + 1 == branches.size()) throw;
      each.error = std::current_exception();
    }
  }
  run_unstarted(join, site);
  plugin::call<spawn_api>(join, spawn_api::wait{{}, 0}, site);
  for (const requested_branch& each : branches) {
    if (each.error) std::rethrow_exception(each.error);
  }
}

inline void no_advice(std::size_t /*index*/, vms_hints& /*hints*/) noexcept {}

/// The second of two branches on the fast path. It lies in the parent's frame.
struct offered_branch : vms_unit {
  offered_branch() noexcept {}  // NOLINT(modernize-use-equals-default): leaves the unit unset.
  offered_branch(const offered_branch&) = delete;
  offered_branch& operator=(const offered_branch&) = delete;
  ~offered_branch() {}  // NOLINT(modernize-use-equals-default): `await` destroys the error.

  /// Waits for the VP that took it, and returns what it threw.
  [[gnu::noinline]] std::exception_ptr await(std::source_location site) noexcept {
    plugin::call<spawn_api>(join.get(), spawn_api::wait{{}, 1}, site);
    return std::move(error);
  }

  /// The first branch threw; the second must still run, and its own error is dropped.
  [[gnu::noinline]] void finish_after_error(std::source_location site) noexcept {
    if (take_back(this)) run(this, 0);
    await(site);
  }

  lazy_join join;
  union {
    std::exception_ptr error;
  };
};

/// How code that is out of line gets a branch that was passed as `F&&`. It gets a copy of a small,
/// plain temporary, so that the original's address is never taken and it can stay in registers.
template <class F>
struct lent {
  using type = F&;
};
template <class F>
  requires(std::is_object_v<F> && std::is_trivially_constructible_v<F, F&> &&
           std::is_convertible_v<F&, F> && sizeof(F) <= 64)
struct lent<F> {
  using type = F;
};
template <class F>
using lent_t = typename lent<F>::type;

template <class F>
struct offered_call : offered_branch {
  explicit offered_call(F& callable) noexcept : fn(callable) { run = &enter; }

  static void enter(vms_unit* unit, int starved) noexcept {
    auto& self = static_cast<offered_call&>(*unit);
    std::construct_at(&self.error);
    try {
      if (starved != 0) std::rethrow_exception(starvation_error());
      self.fn();
    } catch (...) {
      self.error = std::current_exception();
    }
    plugin::call<spawn_api>(self.join.get(), spawn_api::finish{{}, nullptr});
  }

  lent_t<F> fn;
};

template <class... F>
[[gnu::noinline]] void invoke_slowly(std::source_location site, F&... fns) {
  std::array branches{requested_branch(fns)...};
  invoke_by_request(branches, &no_advice, site);
}

template <class... F>
[[gnu::always_inline]] inline void lend_slowly(std::source_location site, lent_t<F>... fns) {
  invoke_slowly(site, fns...);
}

template <class First, class Second>
[[gnu::always_inline]] inline void invoke_pair(std::source_location site, First& first,
                                               Second& second) {
  offered_call<Second> child(second);
  core_view& core = *current_core();
  if (!can_spawn_fast(core, &child)) [[unlikely]] {
    return lend_slowly<First, Second>(site, first, second);
  }
  offer(core, &child);
  try {
    first();
  } catch (...) {
    child.finish_after_error(site);
    throw;
  }
  if (take_back(&child)) [[likely]] {
    second();
  } else if (const std::exception_ptr error = child.await(site)) {
    std::rethrow_exception(error);
  }
}

template <class First, class Second, class... Rest>
void invoke_nested(std::source_location site, First& first, Second& second, Rest&... rest) {
  if constexpr (sizeof...(Rest) == 0) {
    invoke_pair<First&, Second&>(site, first, second);
  } else {
    auto others = [&] { invoke_nested(site, second, rest...); };
    invoke_pair<First&, decltype(others)>(site, first, others);
  }
}

}  // namespace detail

/// Calls the functions, possibly in parallel, and blocks until all have returned. They may block on
/// any construct, and on each other. If some throw, the others still run, and the leftmost error is
/// rethrown. An rvalue may be called through a copy. Callable from VPs, tasks and plain threads.
template <std::invocable First, std::invocable Second>
[[gnu::always_inline]] inline void parallel_invoke(
    First&& first, Second&& second, std::source_location site = std::source_location::current()) {
  detail::invoke_pair<First, Second>(site, first, second);
}

template <std::invocable First, std::invocable Second, std::invocable Third, std::invocable... Rest>
void parallel_invoke(First&& first, Second&& second, Third&& third, Rest&&... rest) {
  if (detail::can_spawn_fast(*detail::current_core(), __builtin_frame_address(0))) {
    detail::invoke_nested({}, first, second, third, rest...);
  } else {
    detail::invoke_slowly({}, first, second, third, rest...);
  }
}

}  // namespace vms
