#include "master/dispatch.hpp"

#include <cstdlib>
#include <utility>

#include "base/sanitizers.hpp"
#include "base/text.hpp"
#include "master/offers.hpp"
#include "master/ready.hpp"
#include "master/work.hpp"

namespace vms::core {
namespace {

thread_local std::exception_ptr* starvation = nullptr;

handover switch_indirectly(master& self, vms_unit* next, bool has_ended);

[[gnu::always_inline]] inline void end_locked(vp_record& record, vms_request& ending) noexcept {
  slot& seat = *record.seat;
  while (seat.attachments != nullptr) [[unlikely]] {
    detail::attachment* const each = std::exchange(seat.attachments, seat.attachments->next);
    each->end(each, &ending);
  }
  seat.tenant.store(nullptr, std::memory_order_relaxed);
  while (record.joiners.first != nullptr) [[unlikely]] {
    vms_wake(&ending, record.joiners.first);
  }
  record.ended.store(true, std::memory_order_release);
}

[[gnu::noinline]] void end_under_guard(vp_record& record, bool with_shared_lock,
                                       vms_request& ending) noexcept {
  const object_guard guard(record.seat->object, nullptr, with_shared_lock);
  annotate_release(&record.ended);
  end_locked(record, ending);
}

/// Nobody joins a carrier. Only this master can reuse the stack, and it will have left it by then.
void release_if_carrier(master& self, vp_record& ended) noexcept {
  if (ended.kind == vp_kind::carrier) self.task_stacks.release_own(*ended.seat);
}

/// If `next` is a VP that needs no more than a jump, hands it the master and returns its context.
[[gnu::always_inline]] inline void* seat_directly(master& self, vms_unit* next) noexcept {
  if (next == nullptr || !is_vp(*next)) [[unlikely]] {
    return nullptr;
  }
  void* const context = as_vp(*next).context.load(std::memory_order_acquire);
  if (context == nullptr || !can_jump(self)) [[unlikely]] {
    return nullptr;
  }
  seat(self, as_vp(*next));
  return context;
}

/// Leaves a VP that has ended, for good.
[[gnu::always_inline]] inline void depart(master& self, vp_record& ended, vms_unit* next) noexcept {
  if (void* const context = seat_directly(self, next)) [[likely]] {
    release_if_carrier(self, ended);
    jump(context, ended);
  } else {
    switch_indirectly(self, next, true);
  }
}

/// The calling VP's master. In the child of a fork there is none to go back to.
master& master_after_user_code() noexcept {
  master* const self = current_master();
  if (self == nullptr) [[unlikely]] {
    warn("a VP or task returned in the child of a fork; the child must call exec or _exit");
    std::_Exit(EXIT_FAILURE);
  }
  return *self;
}

[[gnu::always_inline]] inline void begin_user_code(const master& self, vp_record& record,
                                                   const void* site) noexcept {
  reset_rounding(self.runtime);
  if (self.runtime.observed) [[unlikely]] {
    leave_step(self.runtime, record, {"starts", site, false, true, true});
  }
}

[[gnu::always_inline]] inline master& end_user_code(vp_record& record) noexcept {
  if (record.locals != nullptr) [[unlikely]] {
    destroy_locals(record);
  }
  master& self = master_after_user_code();
  if (!self.runtime.observed) [[likely]] {
    return self;
  }
  enter_step(self.runtime, record, {"ends", nullptr, false, true});
  return this_master();
}

[[gnu::always_inline]] inline void retire(master& self, vp_record& record) noexcept {
  vms_unit* const woken = end_tenancy(record, self.runtime.global_lock);
  if (woken != nullptr) [[unlikely]] {
    // A joiner of many VPs would otherwise run, and block again, after each one of them.
    const bool keeps =
        std::exchange(self.keeps_woken, self.keeps_woken && self.queued.load(relaxed) == 0);
    release_ring(self.runtime, &self, *woken);
    self.keeps_woken = keeps;
  }
  bump(self.vps, -1);
}

/// A task that blocks is scheduled as its carrier, which therefore takes on its tag and hints.
[[gnu::always_inline]] inline void run_task(master& self, vp_record& carrier,
                                            vms_unit& task) noexcept {
  const bool described = task.reason != bare_offer;
  carrier.tag = described ? task.tag : 0;
  carrier.hints.priority = described ? task.hints.priority : 0;
  carrier.hints.home_node = described ? task.hints.home_node : std::int16_t{VMS_NONE};
  if (self.runtime.observed) [[unlikely]] {
    annotate_acquire(&task);
    take_on_work(carrier, task);
  }
  begin_user_code(self, carrier, nullptr);
  task.run(&task, 0);
}

void enter_carrier(boost::context::detail::transfer_t left) noexcept {
  arrive(left);
  master* self = &this_master();
  vp_record& carrier = self->current();
  vms_unit* next = std::exchange(self->pending, nullptr);
  do {
    run_task(*self, carrier, *next);
    self = &end_user_code(carrier);
    next = pick(*self);
  } while (next != nullptr && !is_vp(*next) && carrier.seat->attachments == nullptr);
  retire(*self, carrier);
  carrier.stop = std::stop_source(std::nostopstate);
  depart(*self, carrier, next);
}

/// A new carrier for a task. If there is no stack for one, returns null and sets `error`.
vp_record* new_carrier(master& self, std::exception_ptr& error) noexcept {
  try {
    vp_record& carrier =
        prepare_vp(self.runtime, self.task_stacks.acquire(), vp_kind::carrier, 0, &enter_carrier);
    register_vp(self.runtime, &self, carrier);
    return &carrier;
  } catch (...) {
    error = std::current_exception();
    return nullptr;
  }
}

/// The context that can run `next` now, leaving in `pending` what that context needs to know.
vp_record& successor(master& self, vms_unit* next) noexcept {
  // Waiting here for another master to save a VP could deadlock: it may be waiting for this one.
  if (next != nullptr && is_vp(*next) &&
      as_vp(*next).context.load(std::memory_order_acquire) != nullptr) {
    return as_vp(*next);
  }
  self.pending = next;
  std::exception_ptr error;
  vp_record* const carrier = next != nullptr && !is_vp(*next) ? new_carrier(self, error) : nullptr;
  return carrier != nullptr ? *carrier : *self.home;
}

[[gnu::noinline]] handover switch_indirectly(master& self, vms_unit* next, bool has_ended) {
  vp_record& from = self.current();
  if (next == &from) {
    annotate_acquire(next);
    return {};
  }
  if (from.kind == vp_kind::home) [[unlikely]] {
    warn("a plugin blocked in `poll` or `abandon`, which must not block");
    std::abort();
  }
  vp_record& to = successor(self, next);
  if (has_ended) release_if_carrier(self, from);
  if (can_jump(self)) {
    void* const context = to.context.load(std::memory_order_relaxed);
    seat(self, to);
    return jump(context, from);
  }
  switch_carefully(self, from, to, has_ended);
  return {};
}

}  // namespace

[[gnu::noinline]] handover switch_to(master& self, vms_unit* next) {
  vp_record& from = self.current();
  if (void* const context = seat_directly(self, next)) [[likely]] {
    return jump(context, from);
  }
  return switch_indirectly(self, next, false);
}

[[gnu::noinline]] handover suspend(master& self) { return switch_to(self, pick(self)); }

void animate(master& self, vms_unit& unit) noexcept {
  if (is_vp(unit)) {
    spin_wait wait;
    while (as_vp(unit).context.load(std::memory_order_acquire) == nullptr) wait.pause();
    return switch_carefully(self, *self.home, as_vp(unit), false);
  }
  std::exception_ptr error;
  if (vp_record* const carrier = new_carrier(self, error)) {
    self.pending = &unit;
    return switch_carefully(self, *self.home, *carrier, false);
  }
  starvation = &error;
  annotate_acquire(&unit);
  unit.run(&unit, 1);
  starvation = nullptr;
}

[[gnu::flatten]] void enter_user_vp(boost::context::detail::transfer_t left) noexcept {
  arrive(left);
  vp_record& record = this_master().current();
  begin_user_code(this_master(), record, record.start_site);
  try {
    record.body(closure_of(record));
  } catch (...) {
    record.error = std::current_exception();
  }
  master& self = end_user_code(record);
  retire(self, record);
  depart(self, record, pick(self));
}

void destroy_locals(vp_record& record) noexcept {
  while (detail::local_value* const value = record.locals) {
    record.locals = value->next;
    value->destroy(value);
  }
}

vms_unit* end_tenancy(vp_record& record, bool with_shared_lock) noexcept {
  slot& seat = *record.seat;
  vms_request ending;
  ending.ready = nullptr;
  if (!with_shared_lock && current_head().direct && try_lock(seat.object)) [[likely]] {
    end_locked(record, ending);
    unlock(seat.object);
  } else {
    end_under_guard(record, with_shared_lock, ending);
  }
  return ending.ready;
}

}  // namespace vms::core

std::exception_ptr vms::detail::starvation_error() noexcept { return *core::starvation; }
