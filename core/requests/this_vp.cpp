// What a VP asks for itself.
#include <sched.h>

#include <atomic>

#include <vms/vp.hpp>
#include <vms/vp_local.hpp>

#include "master/dispatch.hpp"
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
[[gnu::always_inline]] inline vms_unit* give_way(master& self, vp_record& yielder) noexcept {
  self.wants_home = false;
  vms_unit* const next = has_offers(self) ? pick_beside_offers(self) : pick(self);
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
  if (!head.direct) [[unlikely]] {
    return core::yield_fully(site);
  }
  auto& self = static_cast<core::master&>(head);
  vms_unit* const next = core::give_way(self, self.current());
  if (next == &self.current()) return {};
  return core::switch_to(self, next);
}

wait_status detail::sleep_vp(const wait_limit& limit, const void* site) {
  core::bed bed;
  vms_request request;
  send_limited_request(core::sleep, request, &bed, site, &bed, limit);
  return conclude(request);
}

std::uint64_t detail::new_local_key() noexcept {
  static std::atomic<std::uint64_t> keys{0};
  return ++keys;
}

detail::local_value*& detail::local_values() { return core::calling_vp().locals; }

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
