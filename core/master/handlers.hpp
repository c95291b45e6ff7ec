// Which handler a thread is in, so that one that breaks a rule can be named.
#pragma once

#include <string>

#include <vms/detail/binding.hpp>

#include "master/master.hpp"
#include "master/plugins.hpp"

namespace vms::core {

/// The calling master's, or else the calling thread's.
handler_mark& own_handler_mark() noexcept;

[[gnu::always_inline]] inline bool is_in_handler(const master& self) noexcept {
  return self.handling.operation.load(relaxed) != 0;
}
inline bool is_in_handler() noexcept { return own_handler_mark().operation.load(relaxed) != 0; }

/// Around the call of a handler on the direct path, at the price of two stores.
class direct_handler_scope {
 public:
  [[gnu::always_inline]] direct_handler_scope(handler_mark& mark,
                                              const detail::operation& op) noexcept
      : mark_(mark) {
    mark.operation.store(reinterpret_cast<std::uintptr_t>(&op), relaxed);
  }
  direct_handler_scope(const direct_handler_scope&) = delete;
  direct_handler_scope& operator=(const direct_handler_scope&) = delete;
  [[gnu::always_inline]] ~direct_handler_scope() { mark_.operation.store(0, relaxed); }

 protected:
  handler_mark& mark_;
};

/// The same for any request. `owner` is null for one of the core's own.
class handler_scope : direct_handler_scope {
 public:
  handler_scope(const detail::operation& op, const construct* owner) noexcept
      : direct_handler_scope(own_handler_mark(), op) {
    mark_.owner.store(owner, relaxed);
  }
  handler_scope(const handler_scope&) = delete;
  handler_scope& operator=(const handler_scope&) = delete;
  ~handler_scope() { mark_.owner.store(nullptr, relaxed); }
};

struct running_handler {
  const plugin_file* plugin = nullptr;  // Null unless a plugin's handler is running.
  const char* request = nullptr;
};
/// Async-signal-safe.
running_handler handler_in(const handler_mark& mark) noexcept;

/// If the caller is in a handler, which `call` is not for, fails the run and throws plugin_error.
void refuse_in_handler(const char* call);

/// For a watcher, about once a second. Warns of a handler that has not returned for seconds, and
/// ends the process if that is asleep in the kernel. Calls must not overlap.
void look_for_stuck_handlers(engine& runtime) noexcept;

}  // namespace vms::core
