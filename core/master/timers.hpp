#pragma once

#include <boost/intrusive/set.hpp>

#include <atomic>
#include <mutex>

#include "base/spinlock.hpp"
#include "base/time.hpp"
#include "master/vp_record.hpp"

namespace vms::core {

/// It lives on the waiter's stack.
struct timer : boost::intrusive::set_base_hook<> {
  timer(instant when, vp_record& who) noexcept : deadline(when), waiter(&who) {}

  instant deadline;
  vp_record* waiter;

  friend bool operator<(const timer& a, const timer& b) noexcept { return a.deadline < b.deadline; }
};

/// One set for the runtime, so that any master can serve a timer whose own is busy.
class timer_set {
 public:
  [[nodiscard]] instant earliest() const noexcept {
    return earliest_.load(std::memory_order_relaxed);
  }

  void add(timer& added) noexcept {
    const std::lock_guard guard(lock_);
    timers_.insert(added);
    publish();
  }

  /// Once this returns, nothing refers to the timer.
  void remove(timer& removed) noexcept {
    const std::lock_guard guard(lock_);
    if (removed.is_linked()) timers_.erase(timers_.iterator_to(removed));
    publish();
  }

  /// Removes the earliest timer if it is due, and returns `fire(waiter)`, called under the lock.
  template <class Fire>
  vp_record* fire_one(instant now, Fire fire) noexcept {
    const std::lock_guard guard(lock_);
    if (timers_.empty() || timers_.begin()->deadline > now) return nullptr;
    vp_record& waiter = *timers_.begin()->waiter;
    timers_.erase(timers_.begin());
    publish();
    return fire(waiter);
  }

  void clear() noexcept {
    const std::lock_guard guard(lock_);
    timers_.clear();
    publish();
  }

  [[nodiscard]] vp_record* earliest_waiter() noexcept {
    const std::lock_guard guard(lock_);
    return timers_.empty() ? nullptr : timers_.begin()->waiter;
  }

 private:
  void publish() noexcept {
    earliest_.store(timers_.empty() ? never : timers_.begin()->deadline, std::memory_order_relaxed);
  }

  spinlock lock_;
  std::atomic<instant> earliest_{never};
  boost::intrusive::multiset<timer> timers_;
};

}  // namespace vms::core
