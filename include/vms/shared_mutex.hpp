#pragma once

#include <chrono>
#include <mutex>
#include <shared_mutex>
#include <source_location>

#include <vms/plugin/interfaces/sync.hpp>
#include <vms/wait_limit.hpp>

namespace vms {

/// Like std::shared_timed_mutex. Readers and writers get in as they came, so neither starves.
/// Callable from VPs, tasks and plain threads.
class shared_mutex {
 public:
  constexpr shared_mutex() noexcept = default;

  /// These block. They throw usage_error if the caller is the writer, and deadlock_error.
  void lock(std::source_location site = std::source_location::current()) { take(true, site); }
  void lock_shared(std::source_location site = std::source_location::current()) {
    plugin::give_way();
    if (!reads_at_once()) take(false, site);
  }

  /// The same, but these return false if the limit comes first.
  [[nodiscard]] bool lock(const wait_limit& limit,
                          std::source_location site = std::source_location::current()) {
    return take(true, site, limit);
  }
  [[nodiscard]] bool lock_shared(const wait_limit& limit,
                                 std::source_location site = std::source_location::current()) {
    return take(false, site, limit);
  }
  template <class Rep, class Period>
  [[nodiscard]] bool try_lock_for(std::chrono::duration<Rep, Period> delay,
                                  std::source_location site = std::source_location::current()) {
    return lock(delay, site);
  }
  template <class Rep, class Period>
  [[nodiscard]] bool try_lock_shared_for(
      std::chrono::duration<Rep, Period> delay,
      std::source_location site = std::source_location::current()) {
    return lock_shared(delay, site);
  }
  template <class Clock, class Duration>
  [[nodiscard]] bool try_lock_until(std::chrono::time_point<Clock, Duration> time,
                                    std::source_location site = std::source_location::current()) {
    return lock(time, site);
  }
  template <class Clock, class Duration>
  [[nodiscard]] bool try_lock_shared_until(
      std::chrono::time_point<Clock, Duration> time,
      std::source_location site = std::source_location::current()) {
    return lock_shared(time, site);
  }

  /// These never block.
  [[nodiscard]] bool try_lock(std::source_location site = std::source_location::current()) {
    return try_take(true, site);
  }
  [[nodiscard]] bool try_lock_shared(std::source_location site = std::source_location::current()) {
    return reads_at_once() || try_take(false, site);
  }

  /// Never blocks. Throws usage_error unless the caller is the writer.
  void unlock(std::source_location site = std::source_location::current()) {
    plugin::call<interface>(state_, requests::unlock{{}, true}, site);
  }
  /// Never blocks. Throws usage_error unless the caller is a reader. That can go unnoticed while a
  /// reader holds it who got in beside four others or more.
  void unlock_shared(std::source_location site = std::source_location::current()) {
    if (!state_.readers.try_leave())
      plugin::call<interface>(state_, requests::unlock{{}, false}, site);
  }

 private:
  using interface = plugin::sync_interface;
  using requests = interface::shared_mutex;

  bool reads_at_once() noexcept {
    return plugin::fast_path_enabled<interface>() && state_.readers.try_enter();
  }

  template <class... Limit>
  bool take(bool exclusive, std::source_location site, const Limit&... limit) {
    plugin::give_way();
    requests::lock request{{}, exclusive, true};
    try {
      static_cast<void>(plugin::call<interface>(state_, request, limit..., site));
    } catch (const deadlock_error&) {
      plugin::call<interface>(state_, requests::give_up{}, site);
      throw;
    }
    if (!request.acquired) plugin::call<interface>(state_, requests::give_up{}, site);
    return request.acquired;
  }

  bool try_take(bool exclusive, std::source_location site) {
    requests::lock request{{}, exclusive, false};
    plugin::call<interface>(state_, request, site);
    return request.acquired;
  }

  requests::state state_;
};

}  // namespace vms
