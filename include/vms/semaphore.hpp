#pragma once

#include <chrono>
#include <cstddef>
#include <cstdint>
#include <source_location>

#include <vms/detail/sync.hpp>
#include <vms/plugin/interfaces/sync.hpp>
#include <vms/wait_limit.hpp>

namespace vms {

/// Like std::counting_semaphore. Waiters are served as they came. Callable from VPs, tasks and
/// plain threads.
template <std::ptrdiff_t Max = PTRDIFF_MAX>
class counting_semaphore {
  static_assert(Max >= 0);

 public:
  /// Throws usage_error unless `count` is from 0 to max().
  constexpr explicit counting_semaphore(std::ptrdiff_t count)
      : state_{{}, detail::initial_count("semaphore", count, Max)} {}

  static constexpr std::ptrdiff_t max() noexcept { return Max; }

  /// Blocks until it can take one from the count. Throws deadlock_error.
  void acquire(std::source_location site = std::source_location::current()) { take(true, site); }

  /// The same, but these return false if the limit comes first.
  [[nodiscard]] bool acquire(const wait_limit& limit,
                             std::source_location site = std::source_location::current()) {
    return take(true, site, limit);
  }
  template <class Rep, class Period>
  [[nodiscard]] bool try_acquire_for(std::chrono::duration<Rep, Period> delay,
                                     std::source_location site = std::source_location::current()) {
    return acquire(delay, site);
  }
  template <class Clock, class Duration>
  [[nodiscard]] bool try_acquire_until(
      std::chrono::time_point<Clock, Duration> time,
      std::source_location site = std::source_location::current()) {
    return acquire(time, site);
  }

  /// Never blocks.
  [[nodiscard]] bool try_acquire(std::source_location site = std::source_location::current()) {
    return take(false, site);
  }

  /// Never blocks. Throws usage_error, and changes nothing, if `count` is negative or would take
  /// the semaphore past max().
  void release(std::ptrdiff_t count = 1,
               std::source_location site = std::source_location::current()) {
    plugin::call<interface>(state_, requests::release{{}, count, Max}, site);
  }

 private:
  using interface = plugin::sync_interface;
  using requests = interface::semaphore;

  template <class... Limit>
  bool take(bool may_block, std::source_location site, const Limit&... limit) {
    if (may_block) plugin::give_way();
    requests::acquire request{{}, may_block};
    static_cast<void>(plugin::call<interface>(state_, request, limit..., site));
    return request.acquired;
  }

  requests::state state_;
};

using binary_semaphore = counting_semaphore<1>;

}  // namespace vms
