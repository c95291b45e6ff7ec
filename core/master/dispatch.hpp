// Gives a master to the next unit: straight to a VP, through a carrier to a task, or else to the
// driver's loop at home.
#pragma once

#include "master/context.hpp"
#include "master/pick.hpp"

namespace vms::core {

// The core ends in a jump, since a return after a switch is mispredicted. GCC makes no tail call
// out of an inlined function that returns a struct, so call these two straight from the API's
// function.

/// Leaves the running VP, which is blocked or ready, for `next`; for home if that is null. The
/// result must go to detail::complete, and the VP may then be on another master.
handover switch_to(master& self, vms_unit* next);

/// The same, for the unit that the master picks.
handover suspend(master& self);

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
