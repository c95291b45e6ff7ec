// Where a unit goes when it becomes ready.
#pragma once

#include "master/engine.hpp"
#include "master/master.hpp"
#include "master/object_lock.hpp"

namespace vms::core {

/// Holds the lock under which the scheduler is called about a queue. `self` may be null.
class queue_guard {
 public:
  [[gnu::always_inline]] queue_guard(run_queue& queue, const master* self) noexcept
      : queue_(queue), own_(queue.owner == self && self != nullptr) {
    if (own_) [[likely]] {
      queue.owner->lock.lock_as_owner();
    } else if (queue.owner != nullptr) {
      queue.owner->lock.lock_as_visitor();
    } else {
      lock(*queue.lock);
    }
  }
  queue_guard(const queue_guard&) = delete;
  queue_guard& operator=(const queue_guard&) = delete;
  [[gnu::always_inline]] ~queue_guard() {
    if (own_) [[likely]] {
      queue_.owner->lock.unlock_as_owner();
    } else if (queue_.owner != nullptr) {
      queue_.owner->lock.unlock_as_visitor();
    } else {
      unlock(*queue_.lock);
    }
  }

 private:
  run_queue& queue_;
  bool own_;
};

/// Follows every publication of work. See idle_protocol for why no wake-up is lost.
[[gnu::always_inline]] inline void announce(engine& runtime, run_queue& queue) noexcept {
  light_fence();
  if (runtime.help_idle->load(std::memory_order_relaxed) || !queue.served_by_all) [[unlikely]] {
    runtime.pilot->wake_for(queue);
  }
}

/// After a call of the scheduler whose result cannot show that it threw.
inline void report_if_failed(engine& runtime, const char* what) noexcept {
  if (has_fault_message()) runtime.report_fault(runtime.scheduler.file, what);
}

[[gnu::cold]] void report_lost_unit(engine& runtime) noexcept;
[[gnu::cold]] void report_stray_unit(engine& runtime) noexcept;

/// Under the lock of a queue that holds a unit. Null if the scheduler gives none, or a wrong one.
[[gnu::always_inline]] inline vms_unit* ask_scheduler(master& self, run_queue& queue) noexcept {
  engine& runtime = self.runtime;
  vms_unit* const unit = runtime.policy.pop(runtime.scheduler.state, queue.index, self.index);
  if (unit == nullptr) [[unlikely]] {
    return nullptr;
  }
  const std::atomic_ref queued_in(unit->queue);
  if (queued_in.load(relaxed) != queue.index) [[unlikely]] {
    report_stray_unit(runtime);
    return nullptr;
  }
  queued_in.store(VMS_NONE, relaxed);
  bump(*queue.size, -1);
  return unit;
}

/// After a pop: moves as many more units to the master's own queue as the scheduler's `batch` says.
void move_batch(master& self, run_queue& from) noexcept;

/// Hands a unit to the scheduler. `self` is null on a plain thread.
void enqueue(engine& runtime, master* self, vms_unit& unit) noexcept;

/// Queues a unit that only `target` may run.
void enqueue_bound(master& target, vms_unit& unit) noexcept;

/// Has a unit run next on this core, and moves the one that would have to the scheduler.
[[gnu::always_inline]] inline void keep(master& self, vms_unit& unit) noexcept {
  if (vms_unit* const displaced = self.exchange_next(&unit))
    enqueue(self.runtime, &self, *displaced);
  light_fence();
  if (self.help_idle->load(std::memory_order_relaxed)) [[unlikely]] {
    detail::announce_offer();
  }
}

/// Makes a unit ready, for the reason that it carries.
void make_ready(engine& runtime, master* self, vms_unit& unit) noexcept;

/// Makes ready the ring of units that a handler left, once its locks are released.
void release_ring(engine& runtime, master* self, vms_unit& last) noexcept;

[[gnu::always_inline]] inline void release_directly(master& self, vms_unit& last) noexcept {
  if (last.next == &last && is_vp(last) && self.keeps_woken) [[likely]] {
    vp_record& woken = as_vp(last);
    if (woken.kind <= vp_kind::carrier && !woken.limited && woken.bound_core == VMS_NONE &&
        woken.hints.home_node == VMS_NONE) [[likely]] {
      woken.waiting.store(nullptr, std::memory_order_relaxed);
      return keep(self, woken);
    }
  }
  release_ring(self.runtime, &self, last);
}

}  // namespace vms::core
