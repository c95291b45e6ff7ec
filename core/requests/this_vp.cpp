// What a VP asks for itself.
#include <sched.h>

#include <algorithm>
#include <utility>

#include <vms/vp.hpp>

#include "master/dispatch.hpp"
#include "master/handlers.hpp"
#include "master/offers.hpp"
#include "master/ready.hpp"
#include "requests/caller.hpp"
#include "requests/operations.hpp"

namespace vms::core {
namespace {

struct bed : plugin::object {
  vms_wait_queue sleeper{};
};

void handle_sleep(void* /*instance*/, vms_request* request) {
  vms_block(request, &static_cast<bed*>(request->object)->sleeper, nullptr);
}

constexpr auto sleep = core_operation<&handle_sleep>("this_vp::sleep", wait_class::peer);

[[gnu::noinline]] void requeue_fully(master& self, vp_record& yielder) noexcept {
  make_ready(self.runtime, &self, yielder);
}

/// What to switch to: the yielder itself if nothing else is ready, and otherwise it is queued.
/// Picking before queueing means that a scheduler cannot hand the yielder straight back.
[[gnu::always_inline]] inline vms_unit* give_way(master& self, vp_record& yielder,
                                                 bool to_offers = true) noexcept {
  self.wants_home = false;
  vms_unit* const next = to_offers && has_offers(self) ? pick_beside_offers(self) : pick(self);
  if (next == nullptr && !self.wants_home) return &yielder;
  yielder.reason = VMS_YIELDED;
  if (self.direct && yielder.bound_core == VMS_NONE) [[likely]] {
    enqueue(self.runtime, &self, yielder);
  } else {
    requeue_fully(self, yielder);
  }
  return next;
}

[[gnu::noinline]] handover yield_fully(const void* site) {
  refuse_in_handler("this_vp::yield");
  caller from({"this_vp::yield", site, true});
  from.note_switch();
  if (master* const self = current_master()) {
    vms_unit* const next = give_way(*self, from.vp());
    if (next != &from.vp()) complete(switch_to(*self, next));
  } else {
    sched_yield();
  }
  return {};
}

}  // namespace
}  // namespace vms::core

namespace vms {

[[gnu::flatten]] detail::handover detail::yield_vp(const void* site) {
  core::core_head& head = core::current_head();
  if (!head.direct || core::is_in_handler(static_cast<core::master&>(head))) [[unlikely]] {
    return core::yield_fully(site);
  }
  auto& self = static_cast<core::master&>(head);
  vms_unit* const next = core::give_way(self, self.current());
  if (next == &self.current()) return {};
  return core::switch_to(self, next);
}

void detail::give_way_now() noexcept {
  using namespace core;
  constexpr std::uint32_t most_time_slices = 16;
  master& self = this_master();
  vp_record& running = self.current();
  if (running.kind == vp_kind::home || running.thread_holds != 0 || is_in_handler(self)) return;
  self.overdue.store(false, relaxed);
  const engine& runtime = self.runtime;
  const bool has_chores =
      runtime.event_waits != 0 || runtime.timers.earliest() <= runtime.pilot->now();
  if (!has_chores && !has_queued_work(self)) return;

  caller from({"gives way", nullptr, true});
  from.note_switch();
  master& now_on = this_master();
  if (has_chores) now_on.tick_after(1);
  vms_unit* const next = give_way(now_on, running, false);
  // Each task that is started early holds a stack and its data, so they are started ever more
  // rarely.
  if (next != nullptr && next->reason != VMS_YIELDED) {
    const std::uint32_t longer = std::min(2 * now_on.time_slices.load(relaxed), most_time_slices);
    now_on.time_slices.store(is_vp(*next) ? 1 : longer, relaxed);
  }
  if (next != &running) complete(switch_to(now_on, next));
}

this_vp::keep_thread::keep_thread() noexcept {
  core::master* self = core::current_master();
  if (self == nullptr) return;
  if (self->is_lent) {  // This thread will not serve the master for long.
    detail::complete(detail::yield_vp(nullptr));
    self = &core::this_master();
  }
  held_ = &self->current();
  ++self->current().thread_holds;
  core_before_ = std::exchange(self->current().bound_core, self->index);
}

this_vp::keep_thread::~keep_thread() {
  if (held_ == nullptr) return;
  --core::as_vp(*held_).thread_holds;
  core::as_vp(*held_).bound_core = static_cast<std::int16_t>(core_before_);
}

wait_status detail::sleep_vp(const wait_limit& limit, const void* site) {
  core::bed bed;
  vms_request request;
  send_limited_request(core::sleep, request, &bed, site, &bed, limit);
  return conclude(request);
}

vp_id this_vp::id() { return core::calling_vp().id; }

std::string this_vp::name() { return core::calling_vp().name.data(); }

int this_vp::core() noexcept {
  const core::master* const self = core::current_master();
  return self != nullptr ? self->index : VMS_NONE;
}

int this_vp::node() noexcept {
  const core::master* const self = core::current_master();
  return self != nullptr ? self->node : VMS_NONE;
}

std::stop_token this_vp::get_stop_token() {
  return detail::stop_source_of(&core::calling_vp()).get_token();
}

}  // namespace vms
