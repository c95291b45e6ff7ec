#include "drivers/real_driver.hpp"

#include <algorithm>
#include <thread>
#include <utility>

#include "base/fence.hpp"
#include "base/text.hpp"
#include "diagnostics/page_census.hpp"
#include "drivers/idle_protocol.hpp"
#include "drivers/monitor.hpp"
#include "master/dispatch.hpp"
#include "requests/abort.hpp"

namespace vms::core {
namespace {

constexpr duration search_time = 50us;  // Without seeing work, before a master sleeps.
constexpr duration worthwhile = 2us;    // Stolen work that ends sooner cost more than it saved.
constexpr duration most_credit = 200us;
constexpr duration least_gap = 500ns;
constexpr duration longest_spin = 60us;  // A longer gap is spent in the kernel.
constexpr duration longest_gap = 200us;
constexpr int looks_before_sleep = 6;

/// How long a thief leaves its victims alone. Each look costs a busy master a cache miss, and each
/// steal several, so the gap grows while there is only work that is better left where it is. A long
/// stolen task first pays for some fruitless tries: in an uneven tree, most branches are small.
class patience {
 public:
  [[nodiscard]] instant next_look() const noexcept { return next_look_; }
  [[nodiscard]] bool has_given_up() const noexcept { return empty_looks_ >= looks_before_sleep; }

  void began_search(instant now) noexcept {
    if (stolen_at_ != never && now - stolen_at_ < worthwhile) {
      lengthen();
    } else if (now - found_at_ >= worthwhile) {
      gap_ /= 4;
      if (stolen_at_ != never) credit_ = std::min(credit_ + (now - stolen_at_) / 2, most_credit);
    }
    stolen_at_ = never;
    empty_looks_ = 0;
    next_look_ = now + gap_;
  }
  void found(instant now, bool stolen) noexcept {
    found_at_ = now;
    if (stolen) stolen_at_ = now;
  }
  void missed(instant now, bool saw_work) noexcept {
    empty_looks_ = saw_work ? 0 : empty_looks_ + 1;
    if (saw_work) lengthen();
    next_look_ = now + (empty_looks_ > 1 ? least_gap : std::max(gap_, least_gap));
  }
  void slept() noexcept {
    gap_ /= 2;
    next_look_ = {};
  }

 private:
  void lengthen() noexcept {
    if (credit_ >= worthwhile) {
      credit_ -= worthwhile;
      gap_ = {};
    } else {
      gap_ = std::min(2 * gap_ + least_gap, longest_gap);
    }
  }

  duration credit_{};
  duration gap_{};
  instant next_look_{};
  instant found_at_{};
  instant stolen_at_ = never;
  int empty_looks_ = 0;
};

class real_driver final : public threaded_driver {
 public:
  explicit real_driver(engine& runtime)
      : threaded_driver(runtime, steady_now()), idle_(runtime), asymmetric_(enable_heavy_fence()) {
    runtime.attach(asymmetric_ ? idle_.help_idle() : always, asymmetric_);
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

  void wake_for(run_queue& queue) noexcept override { fenced().wake_for(queue); }
  void wake(master& target) noexcept override { fenced().wake(target); }
  void pass_on(run_queue& queue) noexcept override { fenced().pass_on(queue); }
  void watch(instant deadline) noexcept override { fenced().watch(deadline); }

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
    if (asymmetric_) {
      light_fence();
    } else {
      full_fence();
    }
    return idle_;
  }

  void record(const master* self, activity next) noexcept {
    lane* const record = lane_of(self);
    if (record != nullptr && !record->is_in(next)) record->begin(next, steady_now());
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
      idle_.begin_search();
      unit = search(self, pace);
    }
  }

  /// Returns null when the runtime stops.
  vms_unit* search(master& self, patience& pace) noexcept {
    record(&self, activity::idle);
    self.lock.share();
    instant quiet_since = steady_now();
    pace.began_search(quiet_since);
    while (!idle_.is_stopping()) {
      const bool busy = do_chores(self);
      const instant now = steady_now();
      if (busy) quiet_since = now;
      theft found{take_kept(self)};
      if (found.unit == nullptr) found.unit = pick_queued(self);
      if (found.unit == nullptr && now >= pace.next_look()) {
        self.retry_at = never;
        found = steal(self, now);
        if (found.saw_work) quiet_since = now;
        if (found.unit == nullptr) pace.missed(now, found.saw_work);
      }
      if (found.unit != nullptr) return accept(self, found, pace);

      if (now - quiet_since > search_time && pace.has_given_up()) {
        self.stacks.flush();
        self.task_stacks.flush();
        if (idle_.sleep(self, now - quiet_since)) quiet_since = steady_now();
        monitor_->resume();
        pace.slept();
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

  vms_unit* accept(master& self, const theft& found, patience& pace) noexcept {
    idle_.end_search();
    if (!runtime_.all_serve_all) hand_on_restricted_queues(self);
    bump(self.picks);
    self.tick_after(self.tick_interval);
    if (self.overdue.load(relaxed)) self.overdue.store(false, relaxed);
    pace.found(steady_now(), found.victim != nullptr);
    record(&self, activity::scheduling);
    if (lane* const record = lane_of(&self); record != nullptr && found.victim != nullptr) {
      record->note_steal(found.victim->node);
    }
    return found.unit;
  }

  /// A searcher that naps is still a searcher, and looks again unasked.
  void pass_time(instant now, instant next_look) const noexcept {
    const instant until = std::min(next_look, runtime_.timers.earliest());
    if (until - now > longest_spin && runtime_.event_waits.load(std::memory_order_relaxed) == 0) {
      std::this_thread::sleep_for(until - now - longest_spin / 2);
    } else {
      relax();
    }
  }

  void relax() const noexcept {
    runtime_.machine.where().pinned ? cpu_relax() : std::this_thread::yield();
  }

  idle_protocol idle_;
  const bool asymmetric_;
  std::optional<monitor> monitor_;
  std::optional<page_census> census_;
};

}  // namespace

std::unique_ptr<threaded_driver> make_real_driver(engine& runtime) {
  return std::make_unique<real_driver>(runtime);
}

}  // namespace vms::core
