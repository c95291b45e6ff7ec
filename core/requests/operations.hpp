// Requests that the core handles itself.
#pragma once

#include <cstdint>

#include <vms/detail/binding.hpp>
#include <vms/plugin/request.hpp>

namespace vms::core {

/// plugin::wait_kind, and after it the core's own. In a deadlock, `peer` fails first, then `join`,
/// then `last_resort`.
enum class wait_class : std::uint32_t { peer, join, children, event, thread, last_resort };
static_assert(static_cast<std::uint32_t>(wait_class::event) ==
              static_cast<std::uint32_t>(plugin::wait_kind::event));

inline wait_class class_of(const detail::operation& op) noexcept {
  return static_cast<wait_class>(op.wait_kind);
}

template <vms_handler Handler>
struct core_linkage {
  static constexpr vms_handler handler = Handler;
  static constinit inline detail::binding link{{&handler}, nullptr, {}, nullptr,
                                               nullptr,    0,       1,  nullptr};
};

template <vms_handler Handler>
consteval detail::operation core_operation(const char* name, wait_class waits) {
  return {&core_linkage<Handler>::link, 0, static_cast<std::uint32_t>(waits), name};
}

inline bool is_core_operation(const detail::operation& op) noexcept {
  return op.link->interface_name == nullptr;
}

/// Sends one of these, and throws if it failed.
inline void call(const detail::operation& op, vms_request& request, vms_object& object,
                 const void* site) {
  complete(send_request(op, request, &object, site));
  if (request.status != VMS_DONE) detail::conclude(request);
}

}  // namespace vms::core
