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
/// Whether the plugin behind `link` lets its interface's faster ways be used, and the driver too.
/// Unlike `link.fast`, it loads the plugin, and is true in the simulator.
VMS_API bool allows_shortcuts(binding& link);

inline bool is_under_shared_lock(vms_object& object) noexcept {
  return std::atomic_ref(object.lock).load(std::memory_order_acquire) == 2;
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

// Hidden, so that binaries built against different releases of an interface each keep their own.
template <class Interface>
struct __attribute__((visibility("hidden"))) linkage {
  static constinit inline binding link{{},
                                       nullptr,
                                       {},
                                       Interface::name,
                                       Interface::default_implementation,
                                       Interface::version,
                                       Interface::requests::size,
                                       nullptr};
  template <class Request>
  static constexpr operation op{&link, Interface::requests::template index_of<Request>(),
                                static_cast<std::uint32_t>(Request::waits), Request::name};
};

}  // namespace vms::detail
