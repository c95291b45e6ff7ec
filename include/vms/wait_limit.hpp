#pragma once

#include <chrono>
#include <cstdint>
#include <stop_token>
#include <type_traits>
#include <utility>

#include <vms/plugin/abi.h>

namespace vms {

namespace detail {

/// A time on the driver's clock: the steady clock when running, virtual time otherwise.
using instant = std::chrono::nanoseconds;
inline constexpr instant never = instant::max();

VMS_API instant deadline_after(std::chrono::nanoseconds delay);
VMS_API instant deadline_at(std::chrono::steady_clock::time_point time);
inline instant driver_time() { return deadline_after({}); }

/// Rounds up to nanoseconds, saturating instead of overflowing.
template <class Rep, class Period>
constexpr std::chrono::nanoseconds saturate(std::chrono::duration<Rep, Period> delay) noexcept {
  constexpr double century = 100 * 365.25 * 24 * 3600;
  const double seconds = std::chrono::duration<double>(delay).count();
  if (!(seconds > 0)) return {};
  return seconds < century ? std::chrono::ceil<std::chrono::nanoseconds>(delay) : never;
}

}  // namespace detail

/// How a limited wait ended.
enum class wait_status : std::uint32_t {
  done = VMS_DONE,
  timed_out = VMS_TIMED_OUT,
  stopped = VMS_STOPPED
};

/// When to give up a wait: after a duration, at a time, on a stop request, or whichever is first.
///
/// A duration counts from construction. An operation that needs no wait succeeds even when its
/// limit has passed.
class wait_limit {
 public:
  /// No limit.
  wait_limit() noexcept = default;

  wait_limit(std::stop_token token) noexcept : token_(std::move(token)) {}

  template <class Rep, class Period>
  wait_limit(std::chrono::duration<Rep, Period> delay, std::stop_token token = {})
      : deadline_(detail::deadline_after(detail::saturate(delay))), token_(std::move(token)) {}

  template <class Clock, class Duration>
  wait_limit(std::chrono::time_point<Clock, Duration> time, std::stop_token token = {})
      : token_(std::move(token)) {
    using seconds = std::chrono::duration<long double>;
    if constexpr (std::is_same_v<decltype(time), std::chrono::steady_clock::time_point>) {
      deadline_ = detail::deadline_at(time);
    } else {
      const seconds left =
          seconds(time.time_since_epoch()) - seconds(Clock::now().time_since_epoch());
      deadline_ = detail::deadline_after(detail::saturate(left));
    }
  }

  [[nodiscard]] detail::instant deadline() const noexcept { return deadline_; }
  [[nodiscard]] const std::stop_token& token() const noexcept { return token_; }

 private:
  detail::instant deadline_ = detail::never;
  std::stop_token token_;
};

namespace detail {

inline bool never_comes(const wait_limit& limit) noexcept {
  return limit.deadline() == never && !limit.token().stop_possible();
}

/// `done` while the limit is still ahead.
template <class Clock>
wait_status status_of(const wait_limit& limit, Clock now) noexcept {
  if (limit.token().stop_requested()) return wait_status::stopped;
  const bool late = limit.deadline() != never && limit.deadline() <= now();
  return late ? wait_status::timed_out : wait_status::done;
}

}  // namespace detail

}  // namespace vms
