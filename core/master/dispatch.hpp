// Gives a master to the next unit: straight to a VP, through a carrier to a task, or else to the
// driver's loop at home.
#pragma once

#include "master/context.hpp"
#include "master/pick.hpp"

namespace vms::core {

handover switch_indirectly(master& self, vms_unit* next, bool has_ended);

/// Nobody joins a carrier. Only this master can reuse the stack, and it will have left it by then.
inline void release_if_carrier(master& self, vp_record& ended) noexcept {
  if (ended.kind == vp_kind::carrier) self.stacks.release_own(*ended.seat);
}

/// Leaves the running VP, which is blocked, ready or ended, for `next`; for home if that is null.
/// The result must go to detail::complete, and the VP may then be on another master.
[[gnu::always_inline]] inline handover switch_to(master& self, vms_unit* next,
                                                 bool has_ended = false) {
  if (next != nullptr && is_vp(*next)) [[likely]] {
    vp_record& from = self.current();
    vp_record& to = as_vp(*next);
    void* const context = to.context.load(std::memory_order_acquire);
    if (context != nullptr && can_jump(self)) [[likely]] {
      if (has_ended) release_if_carrier(self, from);
      seat(self, to);
      return jump(context, from);
    }
  }
  return switch_indirectly(self, next, has_ended);
}

[[gnu::always_inline]] inline handover suspend(master& self) { return switch_to(self, pick(self)); }

/// From home: runs a unit, and whatever follows it, until the master comes home again.
void animate(master& self, vms_unit& unit) noexcept;

/// The life of a VP that has a body.
void enter_user_vp(boost::context::detail::transfer_t left) noexcept;

/// Makes a prepared VP visible to lookups and counts it. `self` is null on a plain thread.
inline void register_vp(engine& runtime, master* self, vp_record& record) noexcept {
  record.seat->tenant.store(&record, std::memory_order_release);
  if (self != nullptr) {
    bump(self->vps);
  } else {
    ++runtime.vps_from_threads;
  }
}

/// Runs the destructors of the VP's own variables, which may block.
void destroy_locals(vp_record& record) noexcept;

/// Ends a VP for lookups, and returns the ring of units that this made ready, if any.
vms_unit* end_tenancy(vp_record& record, bool with_shared_lock) noexcept;

}  // namespace vms::core
