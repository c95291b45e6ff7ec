#include "drivers/guest.hpp"

#include <thread>
#include <utility>

#include "base/sanitizers.hpp"
#include "master/dispatch.hpp"
#include "master/ready.hpp"

namespace vms::core {

master_loan::master_loan(master& borrowed) noexcept
    : self_(borrowed),
      own_home_(std::exchange(borrowed.home, &home_)),
      own_running_(borrowed.running),
      own_exceptions_(borrowed.exceptions),
      own_clock_(borrowed.handling.cpu_clock.load(relaxed)),
      was_lent_(std::exchange(borrowed.is_lent, true)) {
  adopt_thread(home_);
  std::atomic_ref(self_.running).store(&home_, relaxed);
  become(&self_);
}

master_loan::~master_loan() {
  become(nullptr);
  self_.lock.share();
  self_.stacks.flush();
  self_.is_lent = was_lent_;
  self_.handling.cpu_clock.store(own_clock_, relaxed);
  self_.exceptions = own_exceptions_;
  self_.home = own_home_;
  std::atomic_ref(self_.running).store(own_running_, relaxed);
}

void master_loan::run(vms_unit& unit) noexcept {
  bump(self_.picks);
  self_.tick_after(1);
  animate(self_, unit);
}

master_claim::master_claim(idle_protocol& idle, master& wanted) noexcept
    : vms_unit{&step_aside, nullptr, nullptr, 0, plugin::no_hints, VMS_NONE, VMS_NONE, 0, 0},
      idle_(idle),
      wanted_(wanted) {
  if (idle.borrow_just(wanted)) return;
  annotate_release(static_cast<vms_unit*>(this));
  enqueue_bound(wanted, *this);
  granted_.wait();
  annotate_acquire(&granted_);
}

master_claim::~master_claim() {
  if (returned_ == nullptr) {
    idle_.give_back(wanted_);
  } else {
    annotate_release(returned_);
    returned_->set();
  }
}

void master_claim::step_aside(vms_unit* self, int /*starved*/) noexcept {
  auto& claim = static_cast<master_claim&>(*self);
  event returned;
  claim.returned_ = &returned;
  annotate_release(&claim.granted_);
  claim.granted_.set();
  returned.wait();
  annotate_acquire(&returned);
}

theft search_for_guest(master& self, vp_record& guest, patience& pace) noexcept {
  const engine& runtime = self.runtime;
  for (instant quiet_since{}; !guest.wakeup.is_pending();) {
    const instant now = steady_now();
    if (quiet_since == instant{}) pace.began_search(quiet_since = now, take_time_backed_off());
    // What a hook has set up on the masters' threads, this one lacks.
    if (self.bound_count.load(relaxed) != 0 || runtime.timers.hint() <= now ||
        runtime.event_waits.load(relaxed) != 0 || now - quiet_since > longest_spin ||
        runtime.chosen.on_master_start) {
      return {};
    }
    theft found{take_kept(self)};
    if (found.unit == nullptr) found.unit = pick_queued(self);
    if (found.unit == nullptr && now >= pace.next_look()) {
      self.lock.share();
      self.retry_at = never;
      found = steal(self, now, pace.batch());
      if (found.saw_work) quiet_since = now;
      if (found.unit == nullptr) pace.missed(now, found.saw_work, 1);
    }
    if (found.unit == nullptr) {
      now - quiet_since > search_time ? std::this_thread::yield() : cpu_relax();
    } else if (is_vp(*found.unit)) {
      make_ready(self.runtime, &self, *found.unit);  // It may count on the master's own thread.
      return {};
    } else {
      pace.found(now, found.victim != nullptr ? found.count : 0, false);
      return found;
    }
  }
  if (guest.reason == VMS_YIELDED) return {};
  guest.wakeup.wait();
  return {&guest};
}

}  // namespace vms::core
