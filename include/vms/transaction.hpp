#pragma once

#include <concepts>
#include <source_location>
#include <string_view>
#include <type_traits>
#include <utility>

#include <vms/detail/function_ref.hpp>
#include <vms/detail/sync.hpp>
#include <vms/plugin/interfaces/transaction.hpp>
#include <vms/wait_limit.hpp>

namespace vms {

namespace detail {

template <class F>
concept action = std::is_void_v<std::invoke_result_t<F>>;

/// Returns whether it got in.
template <class Body, class... Limit>
bool call_in_section(std::string_view name, Body&& body, std::source_location site,
                     const Limit&... limit) {
  using interface = plugin::transaction_interface;
  static constinit plugin::object address;
  interface::enter request {
    {}, name
  };
  plugin::give_way();
  static_cast<void>(plugin::call<interface>(address, request, limit..., site));
  if (request.status != VMS_DONE) return false;
  call_then(std::forward<Body>(body), [&](bool /*returned*/) {
    plugin::call<interface>(address, interface::leave{{}, request.ticket}, site);
  });
  return true;
}

}  // namespace detail

/// Calls `fn` while no other VP is in a transaction of that name, and returns its result. Blocks
/// until then. Transactions nest, under one name or several. `fn` may block; if it throws, the
/// transaction ends and nothing is undone. Throws deadlock_error. Callable from VPs, tasks and
/// plain threads.
template <std::invocable F>
std::invoke_result_t<F> transaction(std::string_view name, F&& fn,
                                    std::source_location site = std::source_location::current()) {
  return detail::call_through(std::forward<F>(fn), [&](detail::function_ref body) {
    detail::call_in_section(name, body, site);
  });
}

/// The same for an `fn` with no result, but returns false, without calling it, if `limit` is first.
template <detail::action F>
[[nodiscard]] bool transaction(std::string_view name, const wait_limit& limit, F&& fn,
                               std::source_location site = std::source_location::current()) {
  return detail::call_in_section(name, std::forward<F>(fn), site, limit);
}

/// Calls `fn` while no other VP is in `atomically`. It is the transaction whose name is empty.
template <std::invocable F>
std::invoke_result_t<F> atomically(F&& fn,
                                   std::source_location site = std::source_location::current()) {
  return transaction({}, std::forward<F>(fn), site);
}

template <detail::action F>
[[nodiscard]] bool atomically(const wait_limit& limit, F&& fn,
                              std::source_location site = std::source_location::current()) {
  return transaction({}, limit, std::forward<F>(fn), site);
}

}  // namespace vms
