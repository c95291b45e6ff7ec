// Barriers and cancellation. A thread arrives once its own tasks have finished, so the last arrival
// shows that all have.
#include "waits.hpp"

namespace vms::openmp {
namespace {

constexpr int largest_small_team = 4;

/// What GCC passes for the construct to cancel.
enum cancel_kind { of_parallel = 1, of_loop = 2, of_sections = 4, of_taskgroup = 8 };

void cancel_region(team& shared) noexcept {
  constexpr std::int64_t beyond_every_goal = std::int64_t{1} << (counter::width - 1);
  if (!shared.is_cancelled.try_change(0, 1)) return;
  for (counter* each : {&shared.arrivals, &shared.releases}) {
    advance(shared, *each, beyond_every_goal);
  }
}

}  // namespace

bool barrier(member& me) noexcept {
  if (me.shared == nullptr) return false;
  team& shared = *me.shared;
  plugin::give_way();
  finish_tasks<interface::barrier>(me);
  if (me.size > 1) {
    const std::uint64_t all = ++me.barriers * static_cast<std::uint64_t>(me.size);
    const bool is_small = me.size <= largest_small_team;
    if (advance(shared, shared.arrivals, 1, all) != all) {
      await<interface::barrier>(me, {is_small ? &shared.arrivals : &shared.releases, all},
                                {me.region});
    } else if (!is_small) {
      advance(shared, shared.releases, me.size);
    }
  }
  ++me.phase;
  return chosen().cancels && shared.is_cancelled.value() != 0;
}

VMS_ENTRY void GOMP_barrier() noexcept { barrier(self()); }
VMS_ENTRY bool GOMP_barrier_cancel() noexcept { return barrier(self()); }

VMS_ENTRY bool GOMP_cancellation_point(int which) noexcept {
  if (!chosen().cancels) return false;
  const member& me = self();
  if (!is_fast() && me.size > 1) this_vp::yield();  // A loop may do nothing but ask.
  if ((which & of_taskgroup) != 0) return is_cancelled(me, me.task->group);
  if (me.shared == nullptr) return false;
  if ((which & of_parallel) != 0) return me.shared->is_cancelled.value() != 0;
  return me.shared->cancelled_share.value() == me.phase;
}

VMS_ENTRY bool GOMP_cancel(int which, bool condition) noexcept {
  if (!chosen().cancels || !condition) return GOMP_cancellation_point(which);
  const member& me = self();
  if ((which & of_taskgroup) != 0) {
    if (me.task->group != nullptr) me.task->group->is_cancelled.open(1);
  } else if (me.shared != nullptr && (which & of_parallel) != 0) {
    cancel_region(*me.shared);
  } else if (me.shared != nullptr) {
    me.shared->cancelled_share.open(me.phase);
  }
  return true;
}

}  // namespace vms::openmp
