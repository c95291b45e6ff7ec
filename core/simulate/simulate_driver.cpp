// The core whose clock is furthest behind always goes next, so requests happen in order of virtual
// time. A unit's `reserved` holds the longest chain of work that leads to it, which gives the span.
#include "simulate/simulate_driver.hpp"

#include <algorithm>
#include <atomic>
#include <functional>
#include <queue>
#include <vector>

#include "base/text.hpp"
#include "diagnostics/program_time.hpp"
#include "drivers/turn_driver.hpp"
#include "master/object_lock.hpp"
#include "master/pick.hpp"
#include "master/work.hpp"
#include "requests/abort.hpp"
#include "requests/caller.hpp"
#include "requests/stall.hpp"
#include "simulate/address_space.hpp"
#include "simulate/idle_cores.hpp"
#include "simulate/locks.hpp"
#include "simulate/stretches.hpp"
#include "simulate/watchdog.hpp"

namespace vms::core {
namespace {

class simulator final : public turn_driver {
 public:
  explicit simulator(engine& runtime)
      : turn_driver(runtime, true),
        costs_(costs::from_environment()),
        machine_(runtime.machine_for_plugins),
        observer_([&runtime] {
          return runtime.blocking_threads->size() == 0 &&
                 (parked_thread::lends_storage() || !runtime.threads_must_last) &&
                 has_no_other_threads(runtime, 1);
        }),
        stretches_(runtime, costs_, observer_),
        idle_(runtime, start_),
        cores_(runtime.masters.size() + 1, {start_}),
        host_core_(machine_.cores()),
        active_(host_core_),
        latest_(start_) {
    ++thread_count_;
    observer_.start();
    observer_.join();
    observer_.spare(address_range::of(*this));
    observer_.spare(stack_of(watchdog_.thread()));
    follow_regions();
  }

  void wake_for(run_queue& queue) noexcept override {
    if (!has_turn()) return note_outside_work();
    idle_.note_work();
    call(idle_.searcher_for(queue, clock()));
  }
  void wake(master& target) noexcept override {
    has_turn() ? call(idle_.is_idle(target.index) ? target.index : VMS_NONE) : note_outside_work();
  }
  void pass_on(run_queue& queue) noexcept override { call(idle_.server_of(queue, false)); }
  void wake_spare() noexcept override {
    if (idle_.any() && !idle_.spins(idle_.latest(), clock()))
      call(idle_.searcher_for(*this_master().order[0], clock()));
  }

  /// A core runs the task after all, but as it is the host's own, neither has to wake the other.
  bool run_in_place(vms_unit& /*task*/) noexcept override {
    if (has_turn()) host_stands_in_ = idle_.any() && !runtime_.chosen.on_master_start;
    return false;
  }

  void run_guest(vp_record& guest, vp_record& stand_in) noexcept override {
    if (has_turn()) host_stands_in_ = true;
    turn_driver::run_guest(guest, stand_in);
  }

  bool has_idle_master() noexcept override { return idle_.any(); }

  instant tell_time() noexcept override {
    if (!has_turn() || !stretches_.is_running()) return now();
    spin_breaker::watch(nullptr);
    const instant time = clock() + stretches_.so_far();
    spin_breaker::watch(&running_vp());
    return time;
  }
  void region_changes() noexcept override {
    if (has_turn() && stretches_.is_running()) end_stretch(running_vp(), false);
  }
  void region_changed() noexcept override {
    if (!has_turn()) return;
    follow_regions();
    begin_stretch(running_vp(), false);
  }
  void linger(duration time) noexcept override {
    vp_record& self = running_vp();
    enter(self, {"lingers"});
    record(activity::idle);
    at(active_).clock += time;
    await_turn(self);
    begin_stretch(self, true);
  }

  void enter(vp_record& self, const step& what) noexcept override {
    if (!takes_turns(self)) return;
    if (stretches_.is_running()) end_stretch(self, true);
    if (at(active_).awaits_memory) pause_turn(self);
    record(activity::scheduling);
    if (what.switched && self.kind == vp_kind::user) deposit(locks_[self.seat->object], self);
    const std::uint64_t sleeps = idle_.sleeps_until(clock());
    charge(costs_.interrupt() * (sleeps - std::exchange(at(active_).sleeps_seen, sleeps)));
    await_turn(self);
    step_ = &what;
    made_ready_ = false;
    may_be_fast_ = self.kind != vp_kind::stand_in && !runtime_.sees_spawns;
  }

  void leave(vp_record& self, const step& what) noexcept override {
    if (!takes_turns(self)) return;
    if (what.begins && self.kind == vp_kind::carrier) self.reserved = task_span_;
    if (what.joins != nullptr && (what.switched || !made_ready_)) {
      self.reserved = std::max(self.reserved, std::exchange(locks_[*what.joins].span, 0));
    }
    if (master* const on = current_master()) end_long_slice(*on);
    begin_stretch(self, may_be_fast_ && what.is_fast && !what.switched);
  }

  void locked(master* /*self*/, const vms_object& lock) noexcept override {
    if (has_turn())
      take(lock, may_be_fast_ && step_->is_fast ? costs_.fast_path() : costs_.request);
  }
  void handling(vp_record& self, const vms_object& object) noexcept override {
    if (has_turn()) deposit(locks_[object], self);
  }
  void reclaimed(master& self, vms_unit& child) noexcept override {
    self.current().reserved = drivers_word(child);
    if (runtime_.sees_spawns && !runtime_.global_lock) use_queue(*self.order[0]);
  }

  void readied(master* /*self*/, vms_unit& unit) noexcept override {
    if (!has_turn()) return;
    const std::uint64_t span = running_vp().reserved;
    drivers_word(unit) = is_vp(unit) ? std::max(unit.reserved, span) : span;
    made_ready_ = true;
    if (runtime_.sees_spawns && !is_vp(unit)) locks_[unit].last_core = active_;
    if (&unit == host()) {
      const bool sleeps = !std::exchange(host_stands_in_, false);
      if (sleeps) charge(costs_.wake_call());
      at(host_core_).clock = std::max(at(host_core_).clock, clock() + (sleeps ? costs_.wake : 0ns));
    }
    if (unit.reason != VMS_OFFERED || unit.hints.home_node != VMS_NONE) may_be_fast_ = false;
  }
  void queued(run_queue& queue) noexcept override {
    if (has_turn()) use_queue(queue);
  }

  void invited(master* /*self*/, vms_unit& worker) noexcept override {
    if (!has_turn()) return note_outside_work();
    worker.reserved = running_vp().reserved;
    for (int core = 0; core < host_core_; ++core) {
      if (idle_.spins(core, clock())) call(core);
    }
  }
  void split(master& thief, const master& victim) noexcept override {
    charge(scaled(costs_.transfer, victim.index, thief.index));
    if (lane* const record = lane_of(&thief)) record->note_steal(victim.node);
  }
  void rehomed(master& self) noexcept override {
    stretches_.note_place(whereabouts_of(self.current(), self));
    if (self.current().hints.home_node != VMS_NONE) record_work(&self, self.current(), clock());
  }
  void touched(master& self, int node, std::size_t bytes) noexcept override {
    if (lane* const record = lane_of(&self)) record->note_data(node != self.node, bytes);
    if (stretches_.is_running()) stretches_.declare(node, bytes);
  }

  std::string summary() override {
    return turn_driver::summary() + ",\"work\":" + json_seconds(work_) +
           ",\"span\":" + json_seconds(span_) + ',' + stretches_.summary(available_time());
  }
  instant end_time() noexcept override { return latest_; }

  void exits() noexcept override {
    if (has_turn() && stretches_.is_running()) end_stretch(running_vp(), false);
    observer_.stop();
    warn_of_doubts();
  }

 private:
  struct virtual_core {
    instant clock;
    vp_record* paused = nullptr;
    bool awaits_memory = false;
    std::uint64_t sleeps_seen = 0;
    instant picked_at{};
  };
  using turn = std::pair<instant, int>;

  virtual_core& at(int core) noexcept { return cores_.begin()[core]; }
  instant clock() noexcept override { return at(active_).clock; }
  vp_record& running_vp() noexcept {
    return current_master() != nullptr ? this_master().current() : *host();
  }
  bool takes_turns(const vp_record& self) noexcept {
    return self.kind == vp_kind::stand_in ? is_host_step(self) : self.kind != vp_kind::home;
  }

  void set_up_thread() override { observer_.join(); }
  void handles(int signal) noexcept override { return_untrapped_from(signal); }
  void host_begins() override { begin_stretch(*host(), false); }
  void host_is_released() noexcept override {
    if (is_stand_in(host()) && has_turn() && stretches_.is_running()) end_stretch(*host(), false);
    watchdog_.stretch_ends();
    observer_.stop();
  }
  void has_finished() noexcept override {
    observer_.finish();
    warn_of_doubts();
  }
  void met_threads() noexcept override { stretches_.doubted().note_outside_threads(); }
  void note_outside_work() noexcept {
    outside_work_ = true;
    ring();
  }

  /// `vms compare` reads them from the report instead.
  void warn_of_doubts() noexcept {
    if (!environment("VMS_REPORT").empty()) return;
    for (const std::string& each : stretches_.doubted().list(observer_.obstacle())) warn(each);
  }

  void follow_regions() noexcept {
    if (has_timed_regions() && !std::exchange(has_regions_, true)) {
      stretches_.forget_counts();
      span_before_regions_ = std::exchange(span_, 0ns);
      work_ = {};
    }
    stretches_.count(counts());
  }
  [[nodiscard]] bool counts() const noexcept { return !has_regions_ || is_in_timed_region(); }

  void record(activity next) noexcept {
    if (lane* const record = lane_of(current_master())) record->begin(next, clock());
  }

  void begin_stretch(vp_record& self, bool after_fast_path) noexcept {
    const master* const on = current_master();
    record_work(on, self, clock());
    spin_breaker::watch(&self);
    watchdog_.stretch_begins(!turns_.empty() || next_event() != never);
    stretches_.begin(active_, on != nullptr ? whereabouts_of(self, *on) : whereabouts::homeless,
                     after_fast_path);
  }

  void end_stretch(vp_record& self, bool may_wait) noexcept {
    spin_breaker::watch(nullptr);
    if (spin_breaker::breaks() != earlier_spins_) stretches_.doubted().note_spins();
    const auto [least, runtime, is_waiting] =
        stretches_.end(clock(), may_wait, lane_of(current_master()));
    watchdog_.stretch_ends();
    at(active_).clock += least;
    charge(runtime);
    at(active_).awaits_memory = is_waiting;
    latest_ = std::max(latest_, clock());
    if (!counts()) return;
    work_ += least;
    self.reserved += static_cast<std::uint64_t>(least.count());
    span_ = std::max(span_, duration(self.reserved) - span_before_regions_);
  }

  /// Time that the runtime itself takes.
  void charge(duration time) noexcept {
    at(active_).clock += time;
    if (active_ != host_core_) stretches_.count_runtime(time);
  }

  [[nodiscard]] duration scaled(duration cost, int from, int to) const noexcept {
    if (from == host_core_ || to == host_core_) return cost;
    return cost * machine_.node_distance(machine_.node_of(from), machine_.node_of(to)) / 10;
  }

  static void deposit(lock_entry& entry, const vp_record& self) noexcept {
    entry.span = std::max(entry.span, self.reserved);
  }

  void take(const vms_object& lock, duration held_for) noexcept {
    lock_entry& entry = locks_[lock];
    if (entry.free_at > clock()) {
      record(activity::lock_wait);
      charge(entry.free_at - clock());
      record(activity::scheduling);
    }
    if (entry.last_core != active_ && entry.last_core != VMS_NONE) {
      charge(scaled(costs_.transfer, entry.last_core, active_));
    }
    charge(held_for);
    entry.free_at = clock();
    entry.last_core = active_;
  }

  /// A core's own queue costs no lock, unless another has been at it.
  void use_queue(const run_queue& queue) noexcept {
    const bool is_own = queue.owner != nullptr && queue.owner->index == active_;
    take(*queue.lock, is_own ? 0ns : costs_.request);
  }

  /// The active core tells an idle one of work.
  void call(int core) noexcept {
    if (core == VMS_NONE) return;
    if (rouse(core, clock() + scaled(costs_.transfer, active_, core))) charge(costs_.wake_call());
  }

  /// Returns whether the core was asleep.
  bool rouse(int core, instant time) noexcept {
    const bool slept = idle_.rouse(core, time) && !(host_stands_in_ && active_ == host_core_);
    at(core).clock = std::max(at(core).clock, time + (slept ? costs_.wake : 0ns));
    turns_.emplace(at(core).clock, core);
    return slept;
  }

  instant next_event() noexcept {
    return std::min({stretches_.next_end(), idle_.next_retry().first, runtime_.timers.earliest()});
  }

  /// As the real driver's monitor does.
  void end_long_slice(master& on) noexcept {
    const bool is_over =
        clock() - at(active_).picked_at >= time_slice * on.time_slices.load(relaxed);
    on.overdue.store(is_over && has_queued_work(on), relaxed);
  }

  void await_turn(vp_record& self) noexcept {
    if ((!turns_.empty() && clock() > turns_.top().first) || clock() >= next_event()) {
      pause_turn(self);
    }
  }

  void pause_turn(vp_record& self) noexcept {
    if (self.kind == vp_kind::stand_in) return pause_host();
    at(active_).paused = &self;
    pause(this_master());
  }

  bool take_turn() noexcept override {
    if (awaits_outside_world()) poll_sources(runtime_);
    if (outside_work_.load(relaxed) && outside_work_.exchange(false)) {
      const instant now = turns_.empty() ? latest_ : turns_.top().first;
      while (idle_.any()) rouse(idle_.latest(), now);
    }
    if (host_became_ready() && !at(host_core_).awaits_memory) {
      turns_.emplace(at(host_core_).clock, host_core_);
    }
    if (const instant event = next_event();
        event != never && (turns_.empty() || event <= turns_.top().first)) {
      serve_event(event);
      return true;
    }
    if (turns_.empty()) return false;
    active_ = turns_.top().second;
    turns_.pop();
    if (active_ == host_core_) {
      at(active_).sleeps_seen = idle_.sleeps_until(clock());
      run_host();
    } else {
      step_core(*runtime_.masters.begin()[active_]);
    }
    return true;
  }

  void serve_event(instant time) noexcept {
    if (time == stretches_.next_end()) {
      const int core = stretches_.end_next();
      at(core).awaits_memory = false;
      at(core).clock = std::max(at(core).clock, time);
      latest_ = std::max(latest_, time);
      turns_.emplace(at(core).clock, core);
    } else if (time == idle_.next_retry().first) {
      rouse(idle_.next_retry().second, time);
    } else if (!turns_.empty() || stretches_.next_end() != never ||
               !outside_world_acted_before(time)) {
      serve_timer(time);
    }
  }

  /// An idle core serves it at its deadline, or else the first busy one to reach a request.
  void serve_timer(instant deadline) noexcept {
    if (idle_.any()) {
      rouse(active_ = idle_.latest(), deadline);
    } else {
      active_ = turns_.empty() ? 0 : turns_.top().second % host_core_;
    }
    latest_ = std::max(latest_, deadline);
    become(runtime_.masters.begin()[active_].get());
    fire_timer(this_master(), deadline);
  }

  void step_core(master& self) noexcept {
    become(&self);
    virtual_core& core = at(active_);
    vms_unit* unit = std::exchange(core.paused, nullptr);
    if (unit == nullptr) unit = find_work(self);
    if (unit != nullptr) run_on(self, *unit);
    if (!idle_.is_idle(self.index) && !core.awaits_memory) turns_.emplace(core.clock, self.index);
  }

  vms_unit* find_work(master& self) noexcept {
    virtual_core& core = at(self.index);
    bool has_searched = idle_.arrives(self.index);
    if (has_searched) core.sleeps_seen = idle_.sleeps_until(core.clock);
    core.picked_at = core.clock;
    self.retry_at = never;
    theft found{pick(self)};
    if (found.unit == nullptr) {
      found = steal(self, core.clock);
      has_searched = true;
    }
    if (found.unit == nullptr) {
      record(activity::idle);
      if (found.saw_work) {
        core.clock += keep_delay;
      } else {
        idle_.add(self.index, core.clock, self.retry_at);
      }
      return nullptr;
    }
    record(activity::scheduling);
    if (has_searched) keep_search_going(self, found.leaves_work);
    charge_for_taking(self, found);
    task_span_ = drivers_word(*found.unit);
    return found.unit;
  }

  /// There may be more work than this core has taken.
  void keep_search_going(const master& self, bool leaves_work) noexcept {
    for (int woken = 0; leaves_work && woken < wakes_for_a_find; ++woken)
      call(idle_.sleeper_to_add(clock()));
    wake_spare();
    if (runtime_.all_serve_all) return;
    for (run_queue* queue : self.order) {
      if (queue->size->load(relaxed) != 0) wake_for(*queue);
    }
  }

  void charge_for_taking(master& self, const theft& found) noexcept {
    use_queue(*self.order[0]);
    charge(costs_.dispatch);
    if (found.victim != nullptr) {
      charge(scaled(costs_.steal, found.victim->index, self.index));
      if (lane* const record = lane_of(&self)) record->note_steal(found.victim->node);
    }
    const bool was_queued = runtime_.sees_spawns && found.victim == nullptr;
    const int last = is_vp(*found.unit) ? found.unit->last_core
                     : was_queued       ? locks_[*found.unit].last_core
                                        : int{VMS_NONE};
    if (last != VMS_NONE && last != self.index) charge(scaled(costs_.migration, last, self.index));
  }

  const costs costs_;
  const plugin::machine machine_;
  watchdog watchdog_;
  observer observer_;
  stretch_model stretches_;
  idle_cores idle_;
  lock_table locks_;
  std::vector<virtual_core> cores_;  // The last is the host's.
  const int host_core_;
  int active_;
  std::priority_queue<turn, std::vector<turn>, std::greater<>> turns_;
  instant latest_;
  duration work_{};
  duration span_{};
  duration span_before_regions_{};
  std::uint64_t task_span_ = 0;
  const std::uint64_t earlier_spins_ = spin_breaker::breaks();
  const step* step_ = nullptr;
  bool made_ready_ = false;
  bool may_be_fast_ = false;
  bool has_regions_ = false;
  bool host_stands_in_ = false;
  std::atomic<bool> outside_work_{false};
};

}  // namespace

std::unique_ptr<threaded_driver> make_simulator(engine& runtime) {
  return std::make_unique<simulator>(runtime);
}

}  // namespace vms::core
