// The core whose clock is furthest behind always goes next, so requests happen in order of virtual
// time. A unit's `reserved` holds the longest chain of work that leads to it, which gives the span.
#include "simulate/simulate_driver.hpp"

#include <algorithm>
#include <atomic>
#include <functional>
#include <queue>
#include <vector>

#include "base/text.hpp"
#include "config/costs.hpp"
#include "drivers/turn_driver.hpp"
#include "master/object_lock.hpp"
#include "master/pick.hpp"
#include "requests/abort.hpp"
#include "requests/caller.hpp"

namespace vms::core {
namespace {

constexpr duration spin_before_sleep = 50us;
constexpr std::size_t lock_table_size = 65521;

/// What reading the clock adds to a measured time.
duration cost_of_measuring() noexcept {
  duration least = never;
  for (int trial = 0; trial < 100; ++trial) {
    const instant before = steady_now();
    least = std::min(least, steady_now() - before);
  }
  return least;
}

class simulator final : public turn_driver {
 public:
  explicit simulator(engine& runtime)
      : turn_driver(runtime, true),
        costs_(costs::from_environment()),
        machine_(runtime.machine_for_plugins),
        cores_(runtime.masters.size() + 1, {start_}),
        host_core_(machine_.cores()),
        active_(host_core_),
        locks_(lock_table_size),
        latest_(start_) {
    for (int core = machine_.cores(); core-- > 0;) sleepers_.push_back(core);
  }

  void wake_for(run_queue& queue) noexcept override {
    if (!has_turn()) return note_outside_work();
    if (sleepers_.empty()) return;
    for (const master* each : queue.served_by_all ? queue.residents : queue.servers) {
      if (at(each->index).asleep) return rouse(each->index);
      if (queue.served_by_all) break;
    }
    if (!queue.served_by_all) return;
    // Of the cores that have looked most lately, the nearest.
    const int from = queue.residents.empty() ? 0 : queue.residents[0]->index;
    rouse(*std::min_element(sleepers_.rbegin(), sleepers_.rend(), [&](int a, int b) {
      return machine_.core_distance(from, a) < machine_.core_distance(from, b);
    }));
  }
  void wake(master& target) noexcept override {
    if (!has_turn()) return note_outside_work();
    if (at(target.index).asleep) rouse(target.index);
  }
  void pass_on(run_queue& queue) noexcept override { wake_for(queue); }
  void linger(duration time) noexcept override { at(active_).clock += time; }
  bool has_idle_master() noexcept override { return !sleepers_.empty(); }

  void enter(vp_record& self, const step& what) noexcept override {
    const instant stopped = steady_now();
    if (!takes_turns(self)) return;
    add_work(self, std::max(stopped - measuring_since_ - overhead_, duration{}));
    record(activity::scheduling);
    if (what.switched && self.kind == vp_kind::user) deposit(entry_for(self.seat->object), self);
    if (self.kind == vp_kind::stand_in) {
      if (!is_earliest()) pause_host();
    } else if (!is_earliest()) {
      at(active_).paused = &self;
      pause(this_master());
    }
    made_ready_ = false;
  }

  void leave(vp_record& self, const step& what) noexcept override {
    if (!takes_turns(self)) return;
    if (what.begins && self.kind == vp_kind::carrier) self.reserved = task_span_;
    if (what.joins != nullptr && (what.switched || !made_ready_)) {
      self.reserved = std::max(self.reserved, std::exchange(entry_for(*what.joins).span, 0));
    }
    record_work(current_master(), self, clock());
    measuring_since_ = steady_now();
  }

  void locked(master* /*self*/, const vms_object& lock) noexcept override {
    if (has_turn()) take(lock);
  }
  void handling(vp_record& self, const vms_object& object) noexcept override {
    if (has_turn()) deposit(entry_for(object), self);
  }
  void reclaimed(master& self, vms_unit& child) noexcept override {
    self.current().reserved = child.reserved;
    if (runtime_.sees_spawns && !runtime_.global_lock) use_queue(self);
  }

  void readied(master* self, vms_unit& unit) noexcept override {
    if (!has_turn()) return;
    const std::uint64_t span = self != nullptr ? self->current().reserved : host()->reserved;
    unit.reserved = is_vp(unit) ? std::max(unit.reserved, span) : span;
    made_ready_ = true;
    if (&unit == host()) at(host_core_).clock = std::max(at(host_core_).clock, clock());
    if (self != nullptr && (unit.reason != VMS_OFFERED || runtime_.sees_spawns)) use_queue(*self);
  }

  void touched(master& self, int node, std::size_t bytes) noexcept override {
    turn_driver::touched(self, node, bytes);
    const std::int64_t beyond_local = machine_.node_distance(self.node, node) - 10;
    at(active_).clock +=
        costs_.remote_kib * static_cast<std::int64_t>(bytes) * beyond_local / 10240;
  }

  std::string summary() override {
    return turn_driver::summary() + ",\"work\":" + json_seconds(work_) +
           ",\"span\":" + json_seconds(span_);
  }

 private:
  struct virtual_core {
    instant clock;
    vp_record* paused = nullptr;
    bool asleep = true;
  };
  /// What is known of a lock, until another takes its place in the table.
  struct lock_entry {
    const vms_object* lock = nullptr;
    instant free_at{};
    int last_core = VMS_NONE;
    std::uint64_t span = 0;
  };
  using turn = std::pair<instant, int>;

  virtual_core& at(int core) noexcept { return cores_.begin()[core]; }
  instant clock() noexcept override { return at(active_).clock; }
  void host_begins() noexcept override { measuring_since_ = steady_now(); }
  instant end_time() noexcept override { return latest_; }

  bool has_turn() noexcept {
    return current_master() != nullptr || (is_stand_in(host()) && hosts(*host()));
  }
  bool takes_turns(const vp_record& self) noexcept {
    return self.kind == vp_kind::stand_in ? is_host_step(self) : self.kind != vp_kind::home;
  }
  void met_threads() noexcept override {
    if (!warned_.exchange(true)) warn("outside threads take part, and their time is not simulated");
  }
  void note_outside_work() noexcept {
    outside_work_ = true;
    ring();
  }

  void record(activity next) noexcept {
    if (lane* const record = lane_of(current_master())) record->begin(next, clock());
  }

  void add_work(vp_record& self, duration time) noexcept {
    at(active_).clock += time;
    latest_ = std::max(latest_, clock());
    work_ += time;
    self.reserved += static_cast<std::uint64_t>(time.count());
    span_ = std::max(span_, duration(self.reserved));
  }

  [[nodiscard]] duration scaled(duration cost, int from, int to) const noexcept {
    if (from == host_core_ || to == host_core_) return cost;
    return cost * machine_.node_distance(machine_.node_of(from), machine_.node_of(to)) / 10;
  }

  lock_entry& entry_for(const vms_object& lock) noexcept {
    lock_entry& entry = locks_[reinterpret_cast<std::uintptr_t>(&lock) % lock_table_size];
    if (entry.lock != &lock) entry = {&lock};
    return entry;
  }
  static void deposit(lock_entry& entry, const vp_record& self) noexcept {
    entry.span = std::max(entry.span, self.reserved);
  }

  void take(const vms_object& lock) noexcept {
    lock_entry& entry = entry_for(lock);
    instant& time = at(active_).clock;
    if (entry.free_at > time) {
      record(activity::lock_wait);
      time = entry.free_at;
      record(activity::scheduling);
    }
    if (entry.last_core != active_ && entry.last_core != VMS_NONE) {
      time += scaled(costs_.transfer, entry.last_core, active_);
    }
    entry.free_at = time += costs_.request;
    entry.last_core = active_;
  }

  /// A core's own queue costs no lock.
  void use_queue(master& self) noexcept {
    if (self.order[0]->owner == nullptr) take(*self.order[0]->lock);
  }

  void rouse(int core) noexcept {
    virtual_core& woken = at(core);
    const instant called = std::max(clock(), woken.clock);
    woken.clock = called + (called - woken.clock > spin_before_sleep ? costs_.wake : duration{});
    woken.asleep = false;
    std::erase(sleepers_, core);
    turns_.emplace(woken.clock, core);
  }

  bool is_earliest() noexcept {
    return (turns_.empty() || clock() <= turns_.top().first) &&
           clock() < runtime_.timers.earliest();
  }

  bool take_turn() noexcept override {
    if (awaits_outside_world()) poll_sources(runtime_);
    if (outside_work_.load(relaxed) && outside_work_.exchange(false)) {
      at(active_).clock = std::max(clock(), turns_.empty() ? latest_ : turns_.top().first);
      while (!sleepers_.empty()) rouse(sleepers_.back());
    }
    if (host_became_ready()) turns_.emplace(at(host_core_).clock, host_core_);

    const instant deadline = runtime_.timers.earliest();
    if (deadline != never && (turns_.empty() || deadline <= turns_.top().first)) {
      if (!turns_.empty() || !outside_world_acted_before(deadline)) serve_timer(deadline);
      return true;
    }
    if (turns_.empty()) return false;
    active_ = turns_.top().second;
    turns_.pop();
    if (active_ == host_core_) {
      run_host();
    } else {
      step_core(*runtime_.masters.begin()[active_]);
    }
    return true;
  }

  /// A sleeping core serves it at its deadline, or else the first busy one to reach a request.
  void serve_timer(instant deadline) noexcept {
    if (!sleepers_.empty()) {
      active_ = sleepers_.back();
      at(active_).clock = std::max(clock(), deadline);
      rouse(active_);
    } else {
      active_ = turns_.top().second != host_core_ ? turns_.top().second : 0;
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
    if (!core.asleep) turns_.emplace(core.clock, self.index);
  }

  vms_unit* find_work(master& self) noexcept {
    virtual_core& core = at(self.index);
    theft found{pick(self)};
    if (found.unit == nullptr) found = steal(self, core.clock);
    if (found.unit == nullptr) {
      record(activity::idle);
      core.asleep = !found.saw_work;
      if (core.asleep) sleepers_.push_back(self.index);
      if (!core.asleep) core.clock += keep_delay;
      return nullptr;
    }
    record(activity::scheduling);
    use_queue(self);
    core.clock += costs_.dispatch;
    if (found.victim != nullptr) {
      core.clock += scaled(costs_.steal, found.victim->index, self.index);
      if (lane* const record = lane_of(&self)) record->note_steal(found.victim->node);
    }
    const int last = is_vp(*found.unit) ? found.unit->last_core : int{VMS_NONE};
    if (last != VMS_NONE && last != self.index)
      core.clock += scaled(costs_.migration, last, self.index);
    task_span_ = found.unit->reserved;
    return found.unit;
  }

  const costs costs_;
  const plugin::machine machine_;
  const duration overhead_ = cost_of_measuring();
  std::vector<virtual_core> cores_;  // The last is the host's.
  const int host_core_;
  int active_;
  std::priority_queue<turn, std::vector<turn>, std::greater<>> turns_;
  std::vector<int> sleepers_;
  std::vector<lock_entry> locks_;
  instant measuring_since_{};
  instant latest_;
  duration work_{};
  duration span_{};
  std::uint64_t task_span_ = 0;
  bool made_ready_ = false;
  std::atomic<bool> outside_work_{false};
  std::atomic<bool> warned_{false};
};

}  // namespace

std::unique_ptr<threaded_driver> make_simulator(engine& runtime) {
  return std::make_unique<simulator>(runtime);
}

}  // namespace vms::core
