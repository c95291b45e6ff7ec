#include "requests/abort.hpp"

#include <mutex>
#include <utility>

#include "base/sanitizers.hpp"
#include "master/object_lock.hpp"
#include "master/pick.hpp"
#include "master/ready.hpp"
#include "requests/caller.hpp"

namespace vms::core {

bool poll_sources(engine& runtime) noexcept {
  bool busy = false;
  for (construct* each = runtime.constructs.sources(); each != nullptr; each = each->next_source) {
    std::atomic<bool>& polling =
        each->polling[static_cast<std::size_t>(this_master().node) % each->polling.size()].taken;
    if (each->event_waits.load(std::memory_order_relaxed) == 0 ||
        polling.load(std::memory_order_relaxed) ||
        polling.exchange(true, std::memory_order_acquire)) {
      continue;
    }
    annotate_acquire(&polling);
    busy = each->table.poll(each->state) != 0 || busy;
    annotate_release(&polling);
    polling.store(false, std::memory_order_release);
    if (has_fault_message()) runtime.report_fault(each->file, "`poll` failed");
  }
  return busy;
}

bool abort_wait(vp_record& waiter, std::uint32_t status) noexcept {
  // While the request is armed its objects are alive: whoever wakes it must first take `control`.
  const std::lock_guard control(waiter.control);
  vms_request* const request = waiter.armed;
  if (request == nullptr) return false;
  const object_guard guard(*request->object, request->second, waiter.armed_with_shared_lock);
  if (request->queue == nullptr) return false;
  vms_unlink(request);
  request->status = status;
  waiter.armed = nullptr;
  return true;
}

void resume_aborted(vp_record& waiter) noexcept {
  waiter.reason = VMS_WOKEN;
  master* const self = current_master();
  if (self != nullptr) return make_ready(self->runtime, self, waiter);
  lease held;
  if (held.get() == nullptr && waiter.kind == vp_kind::stand_in) {
    waiter.waiting.store(nullptr, std::memory_order_relaxed);
    annotate_release(static_cast<vms_unit*>(&waiter));
    waiter.wakeup.set();
  } else {
    make_ready(held.require(), nullptr, waiter);
  }
  note_outside_call();  // After the wake, since this thread may end before a watcher counts it.
}

bool fire_timer(master& self, instant now) noexcept {
  vp_record* expired = nullptr;
  instant deadline{};
  const auto fire = [&](const timer& due) {
    deadline = due.deadline;
    if (abort_wait(*due.waiter, VMS_TIMED_OUT)) expired = due.waiter;
  };
  if (!self.runtime.timers.fire_one(now, fire)) return false;
  if (expired == nullptr) return true;
  // One that busy VPs have already made late does not also queue behind all their children.
  const engine& runtime = self.runtime;
  const bool goes_first = now - deadline > late_timer && runtime.all_serve_all &&
                          !runtime.driver_picks && !runtime.global_lock &&
                          self.next.load(relaxed) == nullptr && has_queued_work(self);
  const bool keeps = std::exchange(self.keeps_woken, self.keeps_woken || goes_first);
  resume_aborted(*expired);
  self.keeps_woken = keeps;
  return true;
}

bool do_chores(master& self) noexcept {
  engine& runtime = self.runtime;
  if (runtime.timers.hint() != never) {
    const instant now = runtime.pilot->now();
    while (runtime.timers.hint() <= now && fire_timer(self, now)) {
    }
  }
  return runtime.event_waits.load(std::memory_order_relaxed) != 0 && poll_sources(runtime);
}

}  // namespace vms::core
