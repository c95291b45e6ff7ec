#pragma once

#include <boost/intrusive/set.hpp>

#include <algorithm>
#include <atomic>
#include <mutex>
#include <span>
#include <vector>

#include "base/spinlock.hpp"
#include "base/time.hpp"
#include "master/vp_record.hpp"

namespace vms::core {

/// It lives on the waiter's stack.
struct timer : boost::intrusive::set_base_hook<> {
  timer(instant when, vp_record& who) noexcept : deadline(when), waiter(&who) {}
  instant deadline;
  vp_record* waiter;
  std::size_t shelf = 0;
  friend bool operator<(const timer& a, const timer& b) noexcept { return a.deadline < b.deadline; }
};

/// Each master keeps its timers on a shelf of its own, and any master serves those that are due.
///
/// Most time-outs never fire, so what the others read are bounds, which a removal leaves as they
/// are. They rise only once they have passed.
class timer_set {
 public:
  explicit timer_set(std::size_t masters) : shelves_(masters) {}

  /// Until this is called all timers share one shelf, which keeps equal ones in their order.
  void spread() noexcept { used_ = shelves_.size(); }

  [[nodiscard]] instant earliest() const noexcept { return least_of(&shelf::earliest); }

  /// No timer is earlier. Pairs with the fence that follows an `add` which returned true.
  [[nodiscard]] instant bound() const noexcept { return least_of(&shelf::bound); }

  /// The same in one read, but for a moment it may be too late.
  [[nodiscard]] instant hint() const noexcept { return hint_.load(std::memory_order_relaxed); }

  /// Returns whether it has lowered a bound.
  bool add(timer& added, int core) noexcept {
    added.shelf = used_ > 1 ? static_cast<std::size_t>(core) : 0;
    shelf& on = shelves_[added.shelf];
    const std::lock_guard guard(on.lock);
    on.timers.insert(added);
    on.publish();
    if (added.deadline >= on.bound.load(std::memory_order_relaxed)) return false;
    on.bound = added.deadline;
    lower_hint(added.deadline);
    return true;
  }

  /// Once this returns, nothing refers to the timer.
  void remove(timer& removed) noexcept {
    shelf& on = shelves_[removed.shelf];
    const std::lock_guard guard(on.lock);
    if (removed.is_linked()) on.timers.erase(on.timers.iterator_to(removed));
    on.publish();
  }

  /// Removes a timer that is due, the earliest of its shelf, and calls `fire(timer)` under the
  /// lock. Returns false if none is due.
  template <class Fire>
  bool fire_one(instant now, Fire fire) noexcept {
    for (shelf& each : std::span(shelves_).first(used_)) {
      if (each.bound.load(std::memory_order_relaxed) > now) continue;
      const std::lock_guard guard(each.lock);
      if (each.timers.empty() || each.timers.begin()->deadline > now) {
        each.bound = each.earliest.load(std::memory_order_relaxed);
        continue;
      }
      const timer& due = *each.timers.begin();
      each.timers.erase(each.timers.begin());
      each.publish();
      fire(due);
      return true;
    }
    // An `add` whose bound this misses lowers the hint after the store.
    hint_ = never;
    lower_hint(bound());
    return false;
  }

  /// These two are for timers that have not been spread.
  void clear() noexcept {
    const std::lock_guard guard(shelves_[0].lock);
    shelves_[0].timers.clear();
    shelves_[0].publish();
  }

  [[nodiscard]] vp_record* earliest_waiter() noexcept {
    const std::lock_guard guard(shelves_[0].lock);
    return shelves_[0].timers.empty() ? nullptr : shelves_[0].timers.begin()->waiter;
  }

 private:
  struct alignas(64) shelf {
    spinlock lock;
    std::atomic<instant> earliest{never};
    boost::intrusive::multiset<timer> timers;
    alignas(64) std::atomic<instant> bound{never};

    void publish() noexcept {
      earliest.store(timers.empty() ? never : timers.begin()->deadline, std::memory_order_relaxed);
    }
  };

  [[nodiscard]] instant least_of(std::atomic<instant> shelf::*time) const noexcept {
    instant least = never;
    for (const shelf& each : std::span(shelves_).first(used_))
      least = std::min(least, (each.*time).load());
    return least;
  }

  void lower_hint(instant time) noexcept {
    for (instant seen = hint_; time < seen && !hint_.compare_exchange_weak(seen, time);) {
    }
  }

  std::vector<shelf> shelves_;
  std::size_t used_ = 1;
  std::atomic<instant> hint_{never};
};

}  // namespace vms::core
