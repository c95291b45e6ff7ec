#pragma once

#include <chrono>
#include <cstdint>
#include <mutex>
#include <source_location>

#include <vms/implementation.hpp>
#include <vms/plugin/interfaces/mutex.hpp>
#include <vms/wait_limit.hpp>

namespace vms {

/// Like std::timed_mutex, but a VP that waits leaves its core to other work. Callable from VPs,
/// tasks and plain threads. The holder may block on other constructs.
class mutex {
 public:
  constexpr mutex() noexcept = default;
  /// With another implementation than the default. Throws usage_error if that is no mutex.
  explicit mutex(const implementation& chosen) { chosen.adopt<interface>(state_); }

  /// Blocks until the caller holds it. Throws usage_error if the caller does already, and
  /// deadlock_error.
  [[gnu::always_inline]] void lock(std::source_location site = std::source_location::current()) {
    plugin::give_way();
    if (!take_quickly()) [[unlikely]] {
      request_lock(site);
    }
  }

  /// The same, but returns false if `limit` comes first.
  [[nodiscard]] bool lock(const wait_limit& limit,
                          std::source_location site = std::source_location::current()) {
    plugin::give_way();
    if (take_quickly()) return true;
    for (interface::lock request{{}, true};; ++request.losses) {
      if (plugin::call<interface>(state_, request, limit, site) != wait_status::done) return false;
      if (request.acquired) return true;
    }
  }

  /// Never blocks. Fails only if the mutex is held, be it by the caller.
  [[nodiscard]] bool try_lock(std::source_location site = std::source_location::current()) {
    if (take_quickly()) return true;
    interface::try_lock request;
    plugin::call<interface>(state_, request, site);
    return request.acquired;
  }

  template <class Rep, class Period>
  [[nodiscard]] bool try_lock_for(std::chrono::duration<Rep, Period> delay,
                                  std::source_location site = std::source_location::current()) {
    return lock(delay, site);
  }

  template <class Clock, class Duration>
  [[nodiscard]] bool try_lock_until(std::chrono::time_point<Clock, Duration> time,
                                    std::source_location site = std::source_location::current()) {
    return lock(time, site);
  }

  /// Never blocks. Throws usage_error unless the caller holds it.
  [[gnu::always_inline]] void unlock(std::source_location site = std::source_location::current()) {
    const std::uint64_t self = fast_id();
    if (self == 0 || !state_.holder.try_change(self, 0)) [[unlikely]] {
      request_unlock(site);
    }
  }

 private:
  friend class condition_variable;
  using interface = plugin::mutex_interface;

  /// The caller's id, or zero if it must send a request.
  [[gnu::always_inline]] static std::uint64_t fast_id() noexcept {
    if (!plugin::fast_path_enabled<interface>()) return 0;
    return static_cast<std::uint64_t>(plugin::fast_path_vp());
  }

  [[gnu::always_inline]] bool take_quickly() noexcept {
    const std::uint64_t self = fast_id();
    return self != 0 && state_.holder.try_change(0, self);
  }

  [[gnu::noinline]] void request_lock(std::source_location site) {
    for (interface::lock request; !request.acquired; ++request.losses) {
      plugin::call<interface>(state_, request, site);
    }
  }

  [[gnu::noinline]] void request_unlock(std::source_location site) {
    interface::unlock request;
    plugin::call<interface>(state_, request, site);
  }

  interface::mutex_state state_;
};

}  // namespace vms
