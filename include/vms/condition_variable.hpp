#pragma once

#include <chrono>
#include <concepts>
#include <condition_variable>
#include <mutex>
#include <source_location>
#include <stop_token>
#include <utility>

#include <vms/mutex.hpp>

namespace vms {

/// Like std::condition_variable, for vms::mutex. It wakes the longest waiter first, and never
/// without cause. Callable from VPs, tasks and plain threads.
///
/// Each wait blocks. It throws usage_error unless the caller holds the mutex, and deadlock_error.
/// It locks the mutex again before it returns or throws; if that fails too, `lock` is left not
/// owning it.
class condition_variable {
 public:
  constexpr condition_variable() noexcept = default;

  /// These never block.
  void notify_one(std::source_location site = std::source_location::current()) {
    notify(false, site);
  }
  void notify_all(std::source_location site = std::source_location::current()) {
    notify(true, site);
  }

  [[gnu::always_inline]] void wait(std::unique_lock<mutex>& lock,
                                   std::source_location site = std::source_location::current()) {
    wait_within(lock, site);
  }

  template <std::invocable Predicate>
  [[gnu::always_inline]] void wait(std::unique_lock<mutex>& lock, Predicate holds,
                                   std::source_location site = std::source_location::current()) {
    while (!holds()) wait(lock, site);
  }

  /// `limit` ends the wait for a notification, but not that for the mutex.
  wait_status wait(std::unique_lock<mutex>& lock, const wait_limit& limit,
                   std::source_location site = std::source_location::current()) {
    return wait_within(lock, site, limit);
  }

  /// Returns what `holds` returned last.
  template <std::invocable Predicate>
  bool wait(std::unique_lock<mutex>& lock, const wait_limit& limit, Predicate holds,
            std::source_location site = std::source_location::current()) {
    while (!holds()) {
      if (wait(lock, limit, site) != wait_status::done) return static_cast<bool>(holds());
    }
    return true;
  }

  template <class Rep, class Period>
  std::cv_status wait_for(std::unique_lock<mutex>& lock, std::chrono::duration<Rep, Period> delay,
                          std::source_location site = std::source_location::current()) {
    return as_standard(wait(lock, delay, site));
  }
  template <class Rep, class Period, std::invocable Predicate>
  bool wait_for(std::unique_lock<mutex>& lock, std::chrono::duration<Rep, Period> delay,
                Predicate holds, std::source_location site = std::source_location::current()) {
    return wait(lock, delay, std::move(holds), site);
  }
  template <class Rep, class Period, std::invocable Predicate>
  bool wait_for(std::unique_lock<mutex>& lock, std::stop_token token,
                std::chrono::duration<Rep, Period> delay, Predicate holds,
                std::source_location site = std::source_location::current()) {
    return wait(lock, {delay, std::move(token)}, std::move(holds), site);
  }

  template <class Clock, class Duration>
  std::cv_status wait_until(std::unique_lock<mutex>& lock,
                            std::chrono::time_point<Clock, Duration> time,
                            std::source_location site = std::source_location::current()) {
    return as_standard(wait(lock, time, site));
  }
  template <class Clock, class Duration, std::invocable Predicate>
  bool wait_until(std::unique_lock<mutex>& lock, std::chrono::time_point<Clock, Duration> time,
                  Predicate holds, std::source_location site = std::source_location::current()) {
    return wait(lock, time, std::move(holds), site);
  }
  template <class Clock, class Duration, std::invocable Predicate>
  bool wait_until(std::unique_lock<mutex>& lock, std::stop_token token,
                  std::chrono::time_point<Clock, Duration> time, Predicate holds,
                  std::source_location site = std::source_location::current()) {
    return wait(lock, {time, std::move(token)}, std::move(holds), site);
  }

 private:
  using interface = plugin::mutex_interface;

  static std::cv_status as_standard(wait_status status) noexcept {
    return status == wait_status::done ? std::cv_status::no_timeout : std::cv_status::timeout;
  }

  [[gnu::always_inline]] void notify(bool all, std::source_location site) {
    if (plugin::fast_path_enabled<interface>() && state_.unwatched.value() != 0) return;
    interface::notify request {
      {}, all
    };
    plugin::call<interface>(state_, request, site);
  }

  // Inlined, because the first return after a context switch is mispredicted.
  template <class... Limit>
  [[gnu::always_inline]] wait_status wait_within(std::unique_lock<mutex>& lock,
                                                 std::source_location site, const Limit&... limit) {
    if (!lock.owns_lock()) [[unlikely]] {
      throw usage_error("condition_variable::wait was given a lock that holds no mutex; lock it");
    }
    interface::wait request {
      {}, &lock.mutex()->state_
    };
    wait_status status = wait_status::done;
    try {
      if constexpr (sizeof...(limit) == 0) {
        plugin::call<interface>(state_, *request.mutex, request, site);
      } else {
        status = plugin::call<interface>(state_, *request.mutex, request, limit..., site);
      }
    } catch (...) {
      if (request.released) relock(lock, site);
      throw;
    }
    relock(lock, site);
    return status;
  }

  [[gnu::always_inline]] static void relock(std::unique_lock<mutex>& lock,
                                            std::source_location site) {
    try {
      lock.mutex()->lock(site);
    } catch (...) {
      mutex& lost = *lock.release();
      lock = std::unique_lock(lost, std::defer_lock);
      throw;
    }
  }

  interface::condition_state state_;
};

}  // namespace vms
