// What an interface header is made of: objects, requests, wait queues, and the call that sends a
// request to the loaded implementation.
#pragma once

#include <cstdint>
#include <exception>
#include <source_location>
#include <type_traits>

#include <vms/detail/binding.hpp>
#include <vms/detail/core_view.hpp>
#include <vms/error.hpp>
#include <vms/plugin/abi.h>
#include <vms/vp_id.hpp>
#include <vms/wait_limit.hpp>

namespace vms::plugin {

/// The base of a construct's state. Handlers of requests to one object never overlap.
struct object : vms_object {
  constexpr object() noexcept : vms_object{} {}
  object(const object&) = delete;
  object& operator=(const object&) = delete;
  ~object() = default;
};

/// What a blocked request waits for, which decides its fate in a deadlock.
enum class wait_kind : std::uint32_t {
  peer,      ///< Another VP's action. In a deadlock it throws deadlock_error.
  join,      ///< The end of other work. It throws only if no `peer` wait is left to fail.
  children,  ///< Work that uses the waiter's stack. It never throws.
  event      ///< Something outside the process, which the plugin's `poll` collects. No deadlock.
};

/// The base of a request to an `Object`. A request lives on the requester's stack, and declares
/// `static constexpr const char* name`, for reports. One that only tells of something may declare
/// `static constexpr bool is_optional = true`: a plugin then needs no handler for it.
template <class Object>
struct request : vms_request {
  using object_type = Object;
  static constexpr wait_kind waits = wait_kind::peer;

  // The core sets each field before its first use; clearing them here would slow every request.
  request() noexcept {
  }  // NOLINT(modernize-use-equals-default,cppcoreguidelines-pro-type-member-init)

  /// Who sent it. Handlers only.
  [[nodiscard]] vp_id sender() const noexcept { return vp_id{requester_id}; }
  /// Whether it is in a wait queue. Handlers only.
  [[nodiscard]] bool is_blocked() const noexcept { return queue != nullptr; }
};

/// The requests of an interface. New ones go at the end.
template <class... Requests>
using request_list = detail::request_list<Requests...>;

/// Blocked requests of type `Request` (or derived from it), oldest first. Handlers only.
///
/// The core removes a request that times out, is stopped or deadlocks, so a queue can shrink
/// between two handlers. It must not move while it holds a request.
template <class Request>
class wait_queue : public vms_wait_queue {
 public:
  constexpr wait_queue() noexcept : vms_wait_queue{} {}
  wait_queue(const wait_queue&) = delete;
  wait_queue& operator=(const wait_queue&) = delete;
  ~wait_queue() = default;

  [[nodiscard]] bool empty() const noexcept { return first == nullptr; }
  /// The oldest request, or null.
  [[nodiscard]] Request* front() const noexcept { return static_cast<Request*>(first); }
  /// The request behind `member`, or null.
  [[nodiscard]] Request* after(const Request& member) const noexcept {
    return member.next == first ? nullptr : static_cast<Request*>(member.next);
  }
  /// The oldest request that `matches`, or null.
  template <class Predicate>
  [[nodiscard]] Request* find(Predicate matches) const {
    Request* member = front();
    while (member != nullptr && !matches(*member)) member = after(*member);
    return member;
  }
};

/// Whether the loaded implementation lets the interface's fast paths bypass it. False until the
/// first request of a runtime, under the global master lock, under `vms check`, and in code built
/// with vms-check.
template <class Interface>
[[gnu::always_inline]] inline bool fast_path_enabled() noexcept {
#ifdef VMS_CHECKED
  return false;  // Reading the flag would be a step.
#else
  return detail::linkage<Interface>::link.fast.load(std::memory_order_relaxed);
#endif
}

/// Whether callers may save work in ways that hide it, as by calling a task instead of offering it.
/// Unlike fast_path_enabled, it loads the plugin, and is true in the simulator.
template <class Interface>
bool shortcuts_allowed() {
  return detail::allows_shortcuts(detail::linkage<Interface>::link);
}

/// Lets other work run, if some has waited too long for this core. Begin with it any operation that
/// may block but need not, or a VP that never has to wait would starve the rest.
[[gnu::always_inline]] inline void give_way() noexcept {
  if (detail::current_core()->overdue.load(std::memory_order_relaxed)) [[unlikely]] {
    detail::give_way_now();
  }
}

template <class Request>
using object_of = typename std::remove_cvref_t<Request>::object_type;

/// Sends a request to `target`, and returns once a handler lets it. Throws what the handler threw.
/// Callable from VPs, tasks and plain threads, but not from a handler.
template <class Interface, class Request>
[[gnu::always_inline]] inline void call(
    object_of<Request>& target, Request&& request,
    std::source_location site = std::source_location::current()) {
  const auto& op = detail::linkage<Interface>::template op<std::remove_cvref_t<Request>>;
  detail::complete(detail::send_request(op, request, &target, detail::pack(site)));
  if (request.status != VMS_DONE) [[unlikely]] {
    detail::conclude(request);
  }
}

/// The same, and the handler also holds the master lock of `second`.
template <class Interface, class Request>
[[gnu::always_inline]] inline void call(
    object_of<Request>& target, object& second, Request&& request,
    std::source_location site = std::source_location::current()) {
  const auto& op = detail::linkage<Interface>::template op<std::remove_cvref_t<Request>>;
  detail::complete(detail::send_request(op, request, &target, detail::pack(site), &second));
  if (request.status != VMS_DONE) [[unlikely]] {
    detail::conclude(request);
  }
}

/// Sends a request that leaves its wait queue when `limit` is reached. No handler is told.
template <class Interface, class Request>
[[nodiscard]] wait_status call(object_of<Request>& target, object& second, Request&& request,
                               const wait_limit& limit,
                               std::source_location site = std::source_location::current()) {
  const auto& op = detail::linkage<Interface>::template op<std::remove_cvref_t<Request>>;
  detail::send_limited_request(op, request, &target, detail::pack(site), &second, limit);
  return detail::conclude(request);
}

template <class Interface, class Request>
[[nodiscard]] wait_status call(object_of<Request>& target, Request&& request,
                               const wait_limit& limit,
                               std::source_location site = std::source_location::current()) {
  return call<Interface>(target, target, request, limit, site);
}

/// Puts `target` under the one lock that all such objects share, for good. A handler of a request
/// to any of them may then touch them all. Not callable from a handler.
VMS_API void share_lock(object& target) noexcept;

/// The object that stands for a VP. It outlives the VP; see master::attachment. Throws usage_error
/// for an id that VMS never gave out.
VMS_API object& vp_object(vp_id id);

/// For a destructor that holds an error which nobody collected: the enclosing vms::run throws it.
/// Does nothing while the stack is unwinding for another exception.
VMS_API void report_unobserved(std::exception_ptr error) noexcept;

}  // namespace vms::plugin
