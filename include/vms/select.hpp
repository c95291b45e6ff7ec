// Waiting on several channels at once.
#pragma once

#include <algorithm>
#include <array>
#include <concepts>
#include <cstddef>
#include <functional>
#include <optional>
#include <source_location>
#include <span>
#include <type_traits>
#include <utility>

#include <vms/channel.hpp>

namespace vms {

namespace detail {

/// Whether the runtime is being checked or replayed, so that a token fixes a plugin's choices.
/// Callable from a handler.
VMS_API bool is_checked();
/// A random number below `count`, or the checker's choice; `count` itself if a replay token holds
/// none. Callable from a handler.
VMS_API std::size_t draw_below(std::size_t count) noexcept;

/// What the cases of a select have in common. A case refers to its arguments, so it cannot be kept
/// beyond the statement that makes it.
template <class Derived>
class basic_case {
 public:
  basic_case(const basic_case&) = delete;
  basic_case& operator=(const basic_case&) = delete;
  ~basic_case() = default;

  /// Leaves the case out of the select unless `condition` holds.
  [[nodiscard]] Derived&& when(bool condition) && noexcept {
    enabled_ = enabled_ && condition;
    return static_cast<Derived&&>(*this);
  }

 protected:
  basic_case(plugin::message_interface::channel& target, std::source_location site) noexcept
      : target_(&target), site_(site) {}

 private:
  friend select_access;

  plugin::message_interface::channel* target_;
  std::source_location site_;
  bool enabled_ = true;
};

template <class Case>
concept select_case = std::derived_from<Case, basic_case<Case>>;

/// The part of select that sees inside channels and cases.
class select_access {
  using interface = plugin::message_interface;

 public:
  template <class T>
  static interface::channel& state_of(channel<T>& owner) noexcept {
    return owner.state_;
  }

  /// Completes at most one case and calls its function. A null `limit` never waits.
  template <class... Cases>
  static std::optional<std::size_t> run(const wait_limit* limit, Cases&... cases) {
    if (limit != nullptr) plugin::give_way();
    std::array<interface::select_case, sizeof...(Cases)> requests;
    std::size_t index = 0;
    (describe(cases, requests[index++]), ...);
    choose(requests, limit, std::array{cases.site_...}.front());

    const auto chosen = std::ranges::find_if(
        requests, [](const auto& each) { return each.result != interface::outcome::none; });
    if (chosen == requests.end()) return std::nullopt;
    const bool moved = chosen->result == interface::outcome::moved;
    index = 0;
    ((&requests[index++] == &*chosen ? cases.finish(moved) : void()), ...);
    return static_cast<std::size_t>(chosen - requests.begin());
  }

  template <class... Cases>
  static bool any_enabled(const Cases&... cases) noexcept {
    return (cases.enabled_ || ...);
  }

 private:
  template <class Case>
  static void describe(Case& from, interface::select_case& request) noexcept {
    request.target = from.target_;
    request.value = from.value_.address();
    request.sends = Case::sends;
    request.enabled = from.enabled_;
  }

  static void choose(std::span<interface::select_case> cases, const wait_limit* limit,
                     std::source_location site) {
    if (!plugin::fast_path_enabled<interface>() && !allows_shortcuts(linkage<interface>::link))
        [[unlikely]] {
      return choose_under_shared_lock(cases, limit, site);
    }
    interface::channel own;
    choose_at(own, own, cases, limit, site);
  }

  [[gnu::noinline]] static void choose_under_shared_lock(std::span<interface::select_case> cases,
                                                         const wait_limit* limit,
                                                         std::source_location site) {
    for (const interface::select_case& each : cases) plugin::share_lock(*each.target);
    interface::channel own;
    plugin::share_lock(own);
    choose_at(*cases.front().target, own, cases, limit, site);
  }

  /// A request goes to `own` if its lock may be taken after the wait is over, by a late time-out or
  /// to withdraw: the channels of the cases may have been closed and destroyed by then.
  [[gnu::always_inline]] static void choose_at(interface::channel& any, interface::channel& own,
                                               std::span<interface::select_case> cases,
                                               const wait_limit* limit, std::source_location site) {
    interface::select request {
      {}, cases, limit != nullptr
    };
    try {
      if (limit == nullptr || never_comes(*limit)) {
        return plugin::call<interface>(any, request, site);
      }
      if (plugin::call<interface>(own, request, *limit, site) == wait_status::done) return;
    } catch (const deadlock_error&) {
      plugin::call<interface>(own, interface::select_withdraw{{}, cases}, site);
      throw;
    }
    plugin::call<interface>(own, interface::select_withdraw{{}, cases}, site);
  }
};

template <class T, class F>
class receive_case : public basic_case<receive_case<T, F>> {
 public:
  receive_case(channel<T>& source, F&& then, std::source_location site) noexcept
      : basic_case<receive_case>(select_access::state_of(source), site),
        then_(std::forward<F>(then)) {}

 private:
  friend select_access;
  static constexpr bool sends = false;

  void finish(bool moved) {
    std::invoke(std::forward<F>(then_),
                moved ? value_.template take<std::optional<T>>() : std::optional<T>());
  }

  incoming<T> value_;
  F&& then_;
};

template <class T, class Source, class F>
class send_case : public basic_case<send_case<T, Source, F>> {
 public:
  send_case(channel<T>& target, Source&& value, F&& then, std::source_location site)
      : basic_case<send_case>(select_access::state_of(target), site),
        value_(std::forward<Source>(value)),
        then_(std::forward<F>(then)) {}

 private:
  friend select_access;
  static constexpr bool sends = true;

  void finish(bool moved) { std::invoke(std::forward<F>(then_), moved); }

  outgoing<T, Source> value_;
  F&& then_;
};

}  // namespace detail

/// A case that receives, and passes `then` what channel::receive would return. Write it in the call
/// of select.
template <class T, std::invocable<std::optional<T>> F>
[[nodiscard]] detail::receive_case<T, F> on_receive(
    channel<T>& source, F&& then, std::source_location site = std::source_location::current()) {
  return {source, std::forward<F>(then), site};
}

/// A case that sends, and passes `then` what channel::send would return. Write it in the call of
/// select. An rvalue is moved from only if it is sent.
template <class T, std::convertible_to<T> Source = T, std::invocable<bool> F>
[[nodiscard]] detail::send_case<T, Source, F> on_send(
    channel<T>& target, Source&& value, F&& then,
    std::source_location site = std::source_location::current()) {
  return {target, std::forward<Source>(value), std::forward<F>(then), site};
}

/// Blocks until a case can complete, completes that one alone, calls its function, and returns its
/// position. A closed channel completes a case. Ready cases are equally likely.
/// Throws usage_error if every case is left out, deadlock_error, or what the function throws.
/// Callable from VPs, tasks and plain threads.
template <detail::select_case First, detail::select_case... Rest>
std::size_t select(First&& first, Rest&&... rest) {
  if (!detail::select_access::any_enabled(first, rest...)) {
    throw usage_error("select would wait forever, because `when` leaves out every case");
  }
  const wait_limit none;
  return *detail::select_access::run(&none, first, rest...);
}

/// The same, but returns nothing if `limit` comes first.
template <detail::select_case First, detail::select_case... Rest>
std::optional<std::size_t> select(const wait_limit& limit, First&& first, Rest&&... rest) {
  return detail::select_access::run(&limit, first, rest...);
}

/// A select with a default: it never blocks, and returns nothing if no case is ready.
template <detail::select_case First, detail::select_case... Rest>
std::optional<std::size_t> try_select(First&& first, Rest&&... rest) {
  return detail::select_access::run(nullptr, first, rest...);
}

}  // namespace vms
