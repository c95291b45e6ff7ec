// How a typed request finds its handler in the loaded plugin.
#pragma once

#include <array>
#include <atomic>
#include <bit>
#include <cstddef>
#include <cstdint>
#include <source_location>
#include <type_traits>

#include <vms/plugin/abi.h>
#include <vms/wait_limit.hpp>

// Calls these through the GOT, which saves a jump on every request.
#if __has_attribute(noplt)
#define VMS_HOT_API VMS_API __attribute__((noplt))
#else
#define VMS_HOT_API VMS_API
#endif

namespace vms::detail {

/// One binary's link to an interface. The core fills it on first use and clears it at a stop.
struct binding {
  std::atomic<const vms_handler*> handlers;
  void* instance;
  std::atomic<bool> fast;
  const char* interface_name;
  const char* default_implementation;
  std::uint32_t version;
  std::uint32_t request_count;
  void* construct;  // The core's.
};

/// A binding is one of these if its `request_count` has the bit `has_layouts`.
struct checked_binding : binding {
  static constexpr std::uint32_t has_layouts = 1U << 31U;
  const vms_request_layout* layouts;
};

struct operation {
  binding* link;
  std::uint32_t index;
  std::uint32_t wait_kind;
  const char* name;
};

/// What a context switch hands to the VP that it resumes: the context that was left, and the place
/// to publish it. The caller does that store, so that the core can end in a jump; a return after a
/// switch is always mispredicted.
struct handover {
  void* context;
  std::atomic<void*>* slot;
};

[[gnu::always_inline]] inline void complete(handover left) noexcept {
  if (left.slot != nullptr) left.slot->store(left.context, std::memory_order_release);
}

VMS_HOT_API handover send_request(const operation& op, vms_request& request, vms_object* object,
                                  const void* site);
VMS_HOT_API handover send_request(const operation& op, vms_request& request, vms_object* object,
                                  const void* site, vms_object* second);
VMS_API void send_limited_request(const operation& op, vms_request& request, vms_object* object,
                                  const void* site, vms_object* second, const wait_limit& limit);
/// Whether the plugin does anything with an optional request. The caller must have sent it another,
/// and be keeping the runtime alive.
VMS_API bool is_handled(const operation& op) noexcept;
/// Whether the plugin behind `link` lets its interface's faster ways be used, and the driver too.
/// Unlike `link.fast`, it loads the plugin, and is true in the simulator.
VMS_API bool allows_shortcuts(binding& link);

inline bool is_under_shared_lock(vms_object& object) noexcept {
  const std::uint32_t state = std::atomic_ref(object.lock).load(std::memory_order_acquire);
  return state != 0 && state % 2 == 0;
}

/// For the destructor of an object that a handler may have reached, and be about to let go of.
VMS_API void await_unlocked(vms_object& object) noexcept;

/// Throws if the request failed.
VMS_API wait_status conclude(vms_request& request);

/// A binary may have linked a private copy of the C++ library, whose exceptions in flight must
/// follow VPs too. Each binary says which it uses, as it is loaded.
VMS_API bool note_cxx_library(void* (*state_of_thread)() noexcept) noexcept;
[[gnu::visibility("default")]] void* exception_globals() noexcept __asm__("__cxa_get_globals");
[[gnu::visibility("hidden")]] inline const bool is_cxx_library_noted =
    note_cxx_library(&exception_globals);

inline const void* pack(std::source_location site) noexcept {
  return std::bit_cast<const void*>(site);
}

template <class... Requests>
struct request_list {
  static constexpr std::uint32_t size = sizeof...(Requests);

  template <class Request>
  static consteval std::uint32_t index_of() {
    static_assert((std::is_same_v<Request, Requests> || ...), "not a request of this interface");
    constexpr std::array<bool, size> matches{std::is_same_v<Request, Requests>...};
    std::uint32_t index = 0;
    while (!matches[index]) ++index;
    return index;
  }
};

template <class T>
struct with_tail {
  [[no_unique_address]] T head;
  char tail;
};

/// Unlike sizeof, this changes when a field is added in the padding at the end.
template <class T>
consteval std::uint32_t unpadded_size() {
#pragma GCC diagnostic push
#pragma GCC diagnostic ignored "-Winvalid-offsetof"
  if constexpr (requires { requires sizeof(T) != 0 && !std::is_abstract_v<T>; }) {
    return offsetof(with_tail<T>, tail);
  }
#pragma GCC diagnostic pop
  return 0;
}

template <class Request>
concept optional_request = requires { requires Request::is_optional; };

template <class Request>
consteval vms_request_layout layout_of(bool is_ignored = false) {
  if constexpr (requires { Request::name; }) {
    return {Request::name, unpadded_size<Request>(), unpadded_size<typename Request::object_type>(),
            (optional_request<Request> ? std::uint32_t{VMS_REQUEST_OPTIONAL} : 0U) |
                (is_ignored ? std::uint32_t{VMS_REQUEST_IGNORED} : 0U)};
  }
  return {};
}

template <class... Requests>
consteval auto layouts_of(request_list<Requests...> /*requests*/) {
  return std::array<vms_request_layout, sizeof...(Requests)>{layout_of<Requests>()...};
}

// Hidden, so that binaries built against different releases of an interface each keep their own.
template <class Interface>
struct __attribute__((visibility("hidden"))) linkage {
  static constexpr auto layouts = layouts_of(typename Interface::requests{});
  static constinit inline checked_binding link{
      {{},
       nullptr,
       {},
       Interface::name,
       Interface::default_implementation,
       Interface::version,
       Interface::requests::size | checked_binding::has_layouts,
       nullptr},
      layouts.data()};
  template <class Request>
  static constexpr operation op{&link, Interface::requests::template index_of<Request>(),
                                static_cast<std::uint32_t>(Request::waits), Request::name};
};

}  // namespace vms::detail
