#include "drivers/real_driver.hpp"

#include <sched.h>

#include <algorithm>
#include <thread>
#include <utility>

#include "base/fence.hpp"
#include "base/text.hpp"
#include "diagnostics/page_census.hpp"
#include "drivers/guest.hpp"
#include "drivers/idle_protocol.hpp"
#include "drivers/monitor.hpp"
#include "drivers/patience.hpp"
#include "master/context.hpp"
#include "master/dispatch.hpp"
#include "master/object_lock.hpp"
#include "master/offers.hpp"
#include "requests/abort.hpp"
#include "requests/stall.hpp"
#include "watch/crashes.hpp"

namespace vms::core {
namespace {

class real_driver final : public threaded_driver {
 public:
  explicit real_driver(engine& runtime)
      : threaded_driver(runtime, steady_now()), idle_(runtime), asymmetric_(enable_heavy_fence()) {
    runtime.attach(asymmetric_ ? idle_.help_idle() : always, asymmetric_);
    runtime.timers.spread();
    for (const auto& each : runtime.masters) {
      if (!runtime.machine.where().pinned) break;
      const auto cpu =
          static_cast<std::size_t>(runtime.machine.where().masters.begin()[each->index].cpu);
      by_cpu_.resize(std::max(by_cpu_.size(), cpu + 1));
      by_cpu_[cpu] = each.get();
    }
  }

  void start() override {
    try {
      monitor_.emplace(runtime_, idle_);
      ++thread_count_;
      for (const auto& each : runtime_.masters) {
        start_thread_for({&each, 1}, [this, &each] { run(*each); });
      }
      await_threads();
      if (recorder_ && runtime_.machine.where().nodes.size() > 1) {
        census_.emplace(runtime_.machine.where());
        ++thread_count_;
      }
    } catch (...) {
      finish();
      throw;
    }
  }

  void finish() noexcept override {
    idle_.stop();
    join_threads();
    monitor_.reset();
  }

  instant now() noexcept override { return steady_now(); }
  void linger(duration time) noexcept override {
    relax();
    if (time == duration{}) return;
    for (const instant until = steady_now() + time; steady_now() < until;) relax();
  }

  void wake_for(run_queue& queue) noexcept override {
    asymmetric_ ? light_fence() : full_fence();
    idle_.wake_for(queue);
  }

  void wake(master& target) noexcept override { fenced().wake(target); }
  void pass_on(run_queue& queue) noexcept override { fenced().pass_on(queue); }
  void watch(instant deadline) noexcept override { fenced().watch(deadline); }
  void wake_spare() noexcept override { idle_.wake_spare(); }

  bool run_in_place(vms_unit& task) noexcept override {
    // What a hook has set up on the masters' threads, this one lacks.
    if (runtime_.chosen.on_master_start || !catches_overflows()) return false;
    const auto cpu = static_cast<std::size_t>(sched_getcpu());
    master* const local = cpu < by_cpu_.size() ? by_cpu_[cpu] : nullptr;
    master* const borrowed = idle_.borrow(local != nullptr ? *local : *runtime_.masters[0]);
    if (borrowed == nullptr) return false;
    monitor_->resume();
    master_loan(*borrowed).run(task);
    record(borrowed, activity::idle);
    idle_.give_back(*borrowed);
    return true;
  }

  void run_guest(vp_record& guest, vp_record& /*stand_in*/) noexcept override {
    master& self = *runtime_.masters.begin()[guest.bound_core];
    static_cast<void>(catches_overflows());
    guest.is_guest = true;
    for (patience pace;; sleep_in_kernel(guest, never)) {
      move_beside(self);
      const master_claim claim(idle_, self);
      monitor_->resume();
      master_loan loan(self);
      for (theft next{&guest}; next.unit != nullptr; next = search_for_guest(self, guest, pace)) {
        note_steal(self, next);
        if (next.unit == &guest) self.guest_is_ready.store(false, relaxed);
        loan.run(*next.unit);
        record(&self, activity::idle);
        if (guest.ended.load(relaxed)) return;
      }
      self.task_stacks.flush();
    }
  }

  bool has_idle_master() noexcept override { return idle_.has_idle_master(); }
  std::optional<std::uint64_t> idle_epoch() noexcept override { return idle_.idle_epoch(); }
  void await_idle(std::optional<std::uint64_t> seen, instant deadline) noexcept override {
    idle_.await_idle(seen, deadline);
  }

  void enter(vp_record& /*self*/, const step& /*what*/) noexcept override {
    record(current_master(), activity::scheduling);
  }
  void leave(vp_record& self, const step& /*what*/) noexcept override {
    if (lane_of(current_master()) != nullptr) record_work(current_master(), self, steady_now());
  }
  void contended(master* self) noexcept override { record(self, activity::lock_wait); }
  void locked(master* self, const vms_object& /*lock*/) noexcept override {
    record(self, activity::scheduling);
  }
  void rehomed(master& self) noexcept override {
    const lane* const record = lane_of(&self);
    if (record != nullptr && record->is_in(activity::work)) leave(self.current(), {});
  }
  void touched(master& self, int node, std::size_t bytes) noexcept override {
    if (lane* const record = lane_of(&self)) record->note_data(node != self.node, bytes);
  }

  std::string summary() override {
    std::string members = threaded_driver::summary();
    if (recorder_ && (idle_.is_stopping() || idle_epoch())) {
      members += ',' + recorder_->total().members(available_time());
    }
    if (!census_) return members;
    return members + ",\"node_bytes\":" + json_array(census_->largest(), [](auto bytes) {
             return std::to_string(bytes);
           });
  }

 private:
  /// The publisher's half of the fence between publishing work and reading who sleeps.
  idle_protocol& fenced() noexcept {
    full_fence();
    return idle_;
  }

  void record(const master* self, activity next) noexcept {
    lane* const record = lane_of(self);
    if (record != nullptr && !record->is_in(next)) record->begin(next, steady_now());
  }

  /// The kernel is slow to move a thread away from a master that spins beside it.
  void move_beside(const master& self) const noexcept {
    const auto cpu = static_cast<std::size_t>(sched_getcpu());
    if (cpu >= by_cpu_.size() || by_cpu_[cpu] == nullptr || by_cpu_[cpu] == &self) return;
    move_this_thread(runtime_.machine.where().masters.begin()[self.index].cpu);
  }

  void run(master& self) noexcept {
    become(&self);
    patience pace;
    vms_unit* unit = search(self, pace);
    while (unit != nullptr) {
      animate(self, *unit);
      unit = std::exchange(self.pending, nullptr);
      if (unit != nullptr) continue;
      do_chores(self);
      unit = pick(self);
      if (unit != nullptr) continue;
      idle_.begin_search(self);
      unit = search(self, pace);
    }
  }

  /// Returns null when the runtime stops.
  vms_unit* search(master& self, patience& pace) noexcept {
    record(&self, activity::idle);
    self.lock.share();
    instant quiet_since = steady_now();
    pace.began_search(quiet_since, take_time_backed_off());
    while (!idle_.is_stopping()) {
      const bool busy = do_chores(self);
      const instant now = steady_now();
      if (busy) quiet_since = now;
      theft found{take_kept(self)};
      if (found.unit == nullptr) found.unit = pick_queued(self);
      if (found.unit == nullptr && now >= pace.next_look()) {
        self.retry_at = never;
        found = steal(self, now, pace.batch());
        const bool keeps_looking = found.saw_work && !idle_.has_spare_searchers();
        if (keeps_looking) quiet_since = now;
        if (found.unit == nullptr) pace.missed(now, keeps_looking, idle_.searchers());
      }
      if (found.unit != nullptr) return accept(self, found, pace, now);

      if (pace.has_given_up(now - quiet_since) || idle_.is_wanted(self)) {
        self.stacks.flush();
        self.task_stacks.flush();
        if (idle_.sleep(self, now - quiet_since)) quiet_since = steady_now();
        monitor_->resume();
        pace.slept();
      } else if (now - quiet_since > search_time) {
        std::this_thread::yield();  // Another program may have a use for the core.
      } else {
        pass_time(now, pace.next_look());
      }
    }
    return nullptr;
  }

  /// This master may have been woken for one of these, and found other work first.
  void hand_on_restricted_queues(const master& self) noexcept {
    for (run_queue* queue : self.order) {
      if (!queue->served_by_all && queue->size->load(relaxed) != 0) idle_.wake_for(*queue);
    }
  }

  vms_unit* accept(master& self, const theft& found, patience& pace, instant now) noexcept {
    const bool is_worker = runtime_.deals->is_worker(*found.unit);
    idle_.end_search(self, found.leaves_work || (!is_worker && runtime_.deals->needs(self)));
    if (!runtime_.all_serve_all) hand_on_restricted_queues(self);
    bump(self.picks);
    self.tick_after(self.tick_interval);
    if (self.overdue.load(relaxed)) self.overdue.store(false, relaxed);
    pace.found(found.victim != nullptr ? steady_now() : now,
               found.victim != nullptr ? found.count : 0, is_worker);
    record(&self, activity::scheduling);
    note_steal(self, found);
    return found.unit;
  }

  void note_steal(const master& self, const theft& found) noexcept {
    lane* const record = lane_of(&self);
    if (record != nullptr && found.victim != nullptr) record->note_steal(found.victim->node);
  }

  /// A searcher that naps is still a searcher, and looks again unasked.
  void pass_time(instant now, instant next_look) const noexcept {
    const instant until = std::min(next_look, runtime_.timers.hint());
    if (until - now > patience::shortest_nap &&
        runtime_.event_waits.load(std::memory_order_relaxed) == 0) {
      std::this_thread::sleep_for(until - now - patience::shortest_nap / 2);
    } else {
      relax();
    }
  }

  void relax() const noexcept {
    runtime_.machine.where().pinned ? cpu_relax() : std::this_thread::yield();
  }

  idle_protocol idle_;
  const bool asymmetric_;
  std::vector<master*> by_cpu_;  // Those that are pinned.
  std::optional<monitor> monitor_;
  std::optional<page_census> census_;
};

}  // namespace

std::unique_ptr<threaded_driver> make_real_driver(engine& runtime) {
  return std::make_unique<real_driver>(runtime);
}

}  // namespace vms::core
