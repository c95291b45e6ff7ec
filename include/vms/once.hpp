#pragma once

#include <concepts>
#include <functional>
#include <source_location>
#include <utility>

#include <vms/detail/sync.hpp>
#include <vms/plugin/interfaces/sync.hpp>
#include <vms/wait_limit.hpp>

namespace vms {

namespace detail {
struct once_caller;
}

/// Like std::once_flag.
class once_flag {
 public:
  constexpr once_flag() noexcept = default;

 private:
  friend detail::once_caller;

  plugin::sync_interface::once::state state_;
};

namespace detail {

struct once_caller {
  using interface = plugin::sync_interface;

  template <class Body, class... Limit>
  static bool call(located<once_flag> flag, Body body, const Limit&... limit) {
    interface::once::state& state = flag.object.state_;
    plugin::give_way();
    if (state.done.value() != 0) [[likely]] {
      return true;
    }
    interface::once::begin request;
    static_cast<void>(plugin::call<interface>(state, request, limit..., flag.site));
    if (request.runs) {
      call_then(body, [&](bool returned) {
        plugin::call<interface>(state, interface::once::end{{}, returned}, flag.site);
      });
    }
    return request.status == VMS_DONE;
  }
};

}  // namespace detail

/// Like std::call_once: calls `fn` unless a call for `flag` has returned, and blocks while another
/// is under way. `fn` may block. If it throws, its caller gets the exception and the next one
/// tries. Throws usage_error from inside the same flag's function, and deadlock_error. Callable
/// from VPs, tasks and plain threads.
template <class F, class... Args>
  requires std::invocable<F, Args...>
void call_once(detail::located<once_flag> flag, F&& fn, Args&&... args) {
  detail::once_caller::call(flag,
                            [&] { std::invoke(std::forward<F>(fn), std::forward<Args>(args)...); });
}

/// The same, but returns false if `limit` comes while it waits for another's call.
template <class F, class... Args>
  requires std::invocable<F, Args...>
[[nodiscard]] bool call_once(detail::located<once_flag> flag, const wait_limit& limit, F&& fn,
                             Args&&... args) {
  return detail::once_caller::call(
      flag, [&] { std::invoke(std::forward<F>(fn), std::forward<Args>(args)...); }, limit);
}

}  // namespace vms
