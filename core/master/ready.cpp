#include "master/ready.hpp"

#include <mutex>
#include <optional>
#include <string>

#include "base/sanitizers.hpp"
#include "master/offers.hpp"
#include "master/work.hpp"

namespace vms::core {

void enqueue_bound(master& target, vms_unit& unit) noexcept {
  {
    const std::lock_guard guard(target.bound_lock);
    target.bound.push_back(unit);
    bump(target.bound_count);
  }
  target.runtime.pilot->wake(target);
}

namespace {

/// The scheduler would not take the unit. The run goes on without it, and fails at its end.
[[gnu::cold, gnu::noinline]] void rescue(engine& runtime, master* self, vms_unit& unit,
                                         const char* what) noexcept {
  runtime.report_fault(runtime.scheduler.file, what);
  enqueue_bound(self != nullptr ? *self : *runtime.masters[0], unit);
}

[[gnu::noinline]] int place_anywhere(engine& runtime, const master* self, vms_unit& unit) noexcept {
  if (self != nullptr && runtime.policy_lock == nullptr) {
    return runtime.policy.place(runtime.scheduler.state, &unit, self->index);
  }
  vms_object& guard = runtime.policy_lock != nullptr ? *runtime.policy_lock : runtime.outside_lock;
  lock(guard);
  const int index = runtime.policy.place(runtime.scheduler.state, &unit,
                                         self != nullptr ? self->index : VMS_NONE);
  unlock(guard);
  return index;
}

/// Under the queue's lock.
[[gnu::always_inline]] inline bool push_locked(engine& runtime, run_queue& queue,
                                               vms_unit& unit) noexcept {
  if (runtime.policy.push(runtime.scheduler.state, queue.index, &unit) == 0) [[unlikely]] {
    return false;
  }
  std::atomic_ref(unit.queue).store(queue.index, std::memory_order_relaxed);
  bump(*queue.size);
  if (runtime.declines) [[unlikely]] {
    bump(queue.pushes);
  }
  return true;
}

[[gnu::always_inline]] inline void follow_push(engine& runtime, master* self, run_queue& queue,
                                               vms_unit& unit, bool pushed) noexcept {
  if (!pushed) [[unlikely]] {
    return rescue(runtime, self, unit, "`push` failed");
  }
  announce(runtime, queue);
}

[[gnu::noinline]] void push_anywhere(engine& runtime, master* self, vms_unit& unit,
                                     int index) noexcept {
  if (static_cast<unsigned>(index) >= runtime.queue_count) [[unlikely]] {
    return rescue(runtime, self, unit, "`place` named no queue that exists");
  }
  run_queue& queue = runtime.queues.begin()[index];
  const bool has_wish = unit.hints.home_node != VMS_NONE || unit.hints.preferred_core != VMS_NONE;
  bool pushed = false;
  {
    const queue_guard guard(queue, self);
    pushed = push_locked(runtime, queue, unit);
  }
  if (runtime.observed) runtime.pilot->queued(queue);
  // Otherwise a searcher elsewhere would stand in for the core that the unit was sent to.
  if (has_wish && queue.residents.size() == 1) runtime.pilot->wake(*queue.residents[0]);
  follow_push(runtime, self, queue, unit, pushed);
}

/// The straight path is for a master's own queue, while no other master uses that.
[[gnu::always_inline]] inline void place_and_push(engine& runtime, master* self,
                                                  vms_unit& unit) noexcept {
  if (self == nullptr || runtime.policy_lock != nullptr) [[unlikely]] {
    return push_anywhere(runtime, self, unit, place_anywhere(runtime, self, unit));
  }
  const int index = runtime.policy.place(runtime.scheduler.state, &unit, self->index);
  run_queue& own = *self->order[0];
  if (index != own.index || own.owner != self || !self->lock.try_enter_unshared()) [[unlikely]] {
    return push_anywhere(runtime, self, unit, index);
  }
  const bool pushed = push_locked(runtime, own, unit);
  self->lock.leave_unshared();
  follow_push(runtime, self, own, unit, pushed);
}

[[gnu::noinline]] void enqueue_unwatched(engine& runtime, master* self, vms_unit& unit) noexcept {
  const unwatched_scope unwatched;
  place_and_push(runtime, self, unit);
}

/// The scheduler places a child that wants a place. One that it leaves on this core and could not
/// give back stays among the offers, where a recursion unfolds depth first.
[[gnu::noinline]] void offer_with_home(master& self, vms_unit& child) noexcept {
  engine& runtime = self.runtime;
  const unwatched_scope unwatched;
  const int index = place_anywhere(runtime, &self, child);
  const bool stays =
      index == self.order[0]->index && runtime.policy.retract == nullptr && !runtime.declines;
  if (!stays || !push_offer(self, child)) push_anywhere(runtime, &self, child, index);
}

bool wants_a_place(const vms_unit& child, const master& parent) noexcept {
  const int preferred = child.hints.preferred_core;
  return child.hints.home_node != VMS_NONE || (preferred != VMS_NONE && preferred != parent.index);
}

bool may_stay(const master& self, const vms_unit& unit) noexcept {
  const vms_hints& hints = unit.hints;
  return self.keeps_woken && (unit.reason == VMS_WOKEN || unit.reason == VMS_SUBMITTED) &&
         (hints.preferred_core == VMS_NONE || hints.preferred_core == self.index) &&
         is_at_home(unit, self);
}

/// Returns whether the VP has been dealt with, as one that the scheduler never sees.
bool bypass_scheduler(engine& runtime, vp_record& ready) noexcept {
  ready.waiting.store(nullptr, std::memory_order_relaxed);
  if (ready.kind == vp_kind::stand_in) {
    if (!runtime.pilot->resume_hosted(ready)) ready.wakeup.set();
    return true;
  }
  if (ready.bound_core == VMS_NONE) return false;
  master& home = *runtime.masters.begin()[ready.bound_core];
  if (!ready.is_guest || runtime.driver_picks) return enqueue_bound(home, ready), true;
  home.guest_is_ready.store(true, relaxed);
  ready.wakeup.set();
  return true;
}

}  // namespace

[[gnu::noinline]] void report_lost_unit(engine& runtime) noexcept {
  runtime.report_loss(runtime.declines && !has_fault_message()
                          ? "`pop` declined every core for 5 s, at a queue that held a unit"
                          : "`pop` returned nothing from a queue that held a unit");
}

[[gnu::noinline]] void report_stray_unit(engine& runtime) noexcept {
  runtime.report_loss(
      "`pop` returned a unit that was not in that queue: one that it had given out already, or "
      "that was pushed to another");
}

void move_batch(master& self, run_queue& from) noexcept {
  engine& runtime = self.runtime;
  run_queue& own = *self.order[0];
  if (&from == &own) return;
  plugin::unit_list moving;
  {
    const queue_guard guard(from, &self);
    if (from.size->load(relaxed) == 0) return;
    int wanted = runtime.policy.batch(runtime.scheduler.state, from.index, self.index);
    for (; wanted > 0 && from.size->load(relaxed) != 0; --wanted) {
      vms_unit* const unit = ask_scheduler(self, from);
      if (unit == nullptr) break;
      moving.push_back(*unit);
    }
  }
  report_if_failed(runtime, "`batch`, or a `pop` after it, failed");
  if (moving.empty()) return;
  {
    const queue_guard guard(own, &self);
    while (vms_unit* const unit = moving.pop_front()) {
      if (push_locked(runtime, own, *unit)) continue;
      moving.push_front(*unit);
      break;
    }
  }
  while (vms_unit* const unit = moving.pop_front()) rescue(runtime, &self, *unit, "`push` failed");
  if (runtime.observed) runtime.pilot->queued(own);
  announce(runtime, own);
}

void enqueue(engine& runtime, master* self, vms_unit& unit) noexcept {
  if (runtime.observed) [[unlikely]] {
    return enqueue_unwatched(runtime, self, unit);
  }
  place_and_push(runtime, self, unit);
}

void make_ready(engine& runtime, master* self, vms_unit& unit) noexcept {
  if (runtime.observed) [[unlikely]] {
    if (describes_units(runtime)) describe_ready(runtime, self, unit);
    runtime.pilot->readied(self, unit);
    annotate_release(&unit);
  }
  if (is_vp(unit)) {
    if (bypass_scheduler(runtime, as_vp(unit))) return;
  } else if (self == nullptr) {
    unit.tag = 0;
  } else {
    const vp_record& parent = self->current();
    unit.tag = parent.tag;
    if (unit.reason == VMS_OFFERED) {
      // The checker chooses by itself, among units whose order a token relies on.
      const bool is_placed = wants_a_place(unit, *self) && runtime.retracts;
      if (!runtime.sees_spawns && !is_placed && push_offer(*self, unit)) return;
      if (unit.hints.priority == 0) unit.hints.priority = parent.hints.priority;
      if (!runtime.sees_spawns && is_placed) return offer_with_home(*self, unit);
    }
  }
  if (self != nullptr && may_stay(*self, unit)) return keep(*self, unit);
  enqueue(runtime, self, unit);
}

[[gnu::noinline]] void release_ring(engine& runtime, master* self, vms_unit& last) noexcept {
  vms_unit* const first = std::exchange(last.next, nullptr);
  // A timer or a stop request may be about to lock the object, which a woken VP may destroy. Taking
  // `control` waits for such an attempt, so do it for all of them before any can run.
  for (vms_unit* each = first; each != nullptr; each = each->next) {
    if (is_vp(*each) && as_vp(*each).limited) {
      const std::lock_guard guard(as_vp(*each).control);
      as_vp(*each).armed = nullptr;
    }
  }
  for (vms_unit* each = first; each != nullptr;) {
    make_ready(runtime, self, *std::exchange(each, each->next));
  }
}

}  // namespace vms::core

namespace vms::core {
namespace {

bool retract_from_scheduler(master* self, vms_unit& task) noexcept {
  engine& runtime = self->runtime;

  const std::atomic_ref queued_in(task.queue);
  const int index = queued_in.load(std::memory_order_relaxed);
  if (index == VMS_NONE || runtime.policy.retract == nullptr) return false;
  run_queue& queue = runtime.queues.begin()[index];
  const unwatched_scope unwatched;
  std::optional<queue_guard> guard;
  if (!runtime.global_lock) guard.emplace(queue, self);  // Otherwise the handler holds it.
  if (queued_in.load(std::memory_order_relaxed) != index) return false;
  if (runtime.policy.retract(runtime.scheduler.state, index, &task, self->index) == 0) {
    report_if_failed(runtime, "`retract` failed");
    return false;
  }
  queued_in.store(VMS_NONE, std::memory_order_relaxed);
  bump(*queue.size, -1);
  if (runtime.declines) queue.refused_since = never;
  return true;
}

}  // namespace
}  // namespace vms::core

bool vms::detail::retract_task(vms_unit& task) noexcept {
  core::master* const self = core::current_master();
  if (self == nullptr || !self->runtime.retracts) return false;
  const bool taken = (!self->runtime.sees_spawns && core::take_back_offer(task)) ||
                     core::retract_from_scheduler(self, task);
  if (taken && self->runtime.observed) self->runtime.pilot->reclaimed(*self, task);
  return taken;
}
