// Before and after each request the running VP pauses, and the chooser says who goes next. The
// watcher makes it pause between requests too, except under a token of version 1.
#include "drivers/check_driver.hpp"

#include <unistd.h>

#include <csignal>
#include <cstdio>
#include <cstdlib>
#include <new>
#include <set>
#include <vector>

#include <vms/vp.hpp>

#include "base/text.hpp"
#include "check/source_lines.hpp"
#include "check/watcher.hpp"
#include "diagnostics/call_site.hpp"
#include "drivers/turn_driver.hpp"
#include "master/pick.hpp"
#include "requests/abort.hpp"
#include "requests/caller.hpp"
#include "requests/deadlock.hpp"
#include "requests/stall.hpp"
#include "requests/vp.hpp"

namespace vms::core {
namespace {

constexpr actor_id host_actor = 0;

/// A unit's `reserved` holds its actor's number.
class check_driver : public turn_driver, private turn_giver {
 public:
  check_driver(engine& runtime, chooser& choices, bool with_host)
      : turn_driver(runtime, with_host),
        choices_(choices),
        record_(choices.record()),
        clock_(start_) {
    runtime.retracts = false;
    runtime.inline_room =
        runtime.stack_size / 2;  // No child runs inline, and tokens count the tries.
  }

  void wake_for(run_queue& /*queue*/) noexcept final { ring(); }
  void wake(master& /*target*/) noexcept final { ring(); }
  void pass_on(run_queue& /*queue*/) noexcept final {}
  void linger(duration /*time*/) noexcept final {}
  /// Time passes with each look, so that a loop that waits for the clock ends.
  instant tell_time() noexcept final {
    watcher_.shares(&clock_);
    return has_turn() ? clock_ += 1us : now();
  }
  bool has_idle_master() noexcept final {
    record_.mark_irregular();
    return !choices_.has_options();
  }

  void enter(vp_record& self, const step& what) noexcept final {
    if (!takes_turns(self)) return;
    spin_breaker::watch(nullptr);
    watcher_.enters_core(what.name, what.site, what.yields);
    if (std::exchange(spins_broken_, spin_breaker::breaks()) != spin_breaker::breaks()) {
      choices_.is_stuck(running_);
    }
    if (!what.switched) offer_turn(self, what.yields);
    if (!takes_turns(self)) return;
    log(self, what);
    place_of(running_).request = &what;
    if (!what.switched) return;
    has_ended_ = true;
    watcher_.shares(&self.seat->object);
    watcher_.shares(end_of(self.seat->object));
  }

  void leave(vp_record& self, const step& what) noexcept final {
    if (!takes_turns(self)) return;
    if (what.begins) {
      self.reserved = self.ordinal = running_ / 2;
      watcher_.begins(self.title(), static_cast<vms_unit*>(&self));
    }
    const bool has_joined = std::exchange(place_of(running_).joins, false);
    if (has_joined) watcher_.touches(end_of(*what.joins), touch_kind::follows);
    if (what.is_outside) watcher_.uses_kernel(false);
    if (what.switched) {
      watcher_.acquire(static_cast<vms_unit*>(&self));
      if (place_of(running_).is_shown && !what.yields && describes())
        write(self.title() + " returns from " + what.name);
    } else {
      watcher_.pauses_after_request(has_joined);
      offer_turn(self, false);
    }
    if (what.yields) watcher_.has_yielded(what.site);
    watcher_.moves_to(code_kind::program);
    spin_breaker::watch(&self);
  }

  void locked(master* /*self*/, const vms_object& lock) noexcept final {
    if (calling_actor() >= outsider) return;
    // `handling` decides about an object that is joined.
    if (&lock != place_of(running_).request->joins) watcher_.shares(&lock);
  }

  void handling(vp_record& self, const vms_object& object) noexcept final {
    if (calling_actor() >= outsider) return;
    // To wait for a VP's end has the same outcome whichever comes first.
    place& own = place_of(running_);
    own.joins = own.request->joins == &object && !self.limited && seats_.contains(&object);
    if (!own.joins) watcher_.shares(&object);
    if (own.request->is_outside) watcher_.uses_kernel(true);
    watcher_.moves_to(code_kind::handler);
  }

  void readied(master* /*self*/, vms_unit& unit) noexcept final {
    watcher_.moves_to(code_kind::core);
    if (has_turn() && is_vp(unit) && unit.reason == VMS_STARTED)
      seats_.insert(&as_vp(unit).seat->object);
  }

  void deadlocked() noexcept override { record_.fail(verdict::deadlock, ""); }
  void explained(const std::string& deadlock) noexcept override {
    record_.fail(verdict::deadlock, deadlock);
  }

 protected:
  instant clock() noexcept final { return clock_; }
  instant end_time() noexcept final { return clock_; }
  void met_threads() noexcept final { record_.state().met_threads = true; }
  void write(const std::string& line) { record_.add_line(line); }
  void begin() noexcept override { watcher_.find_thread_storage(); }
  void has_finished() noexcept final { stop_watching(); }

  void watch_run() {
    if (!choices_.follows_v1()) watcher_.attach(*this, choices_);
  }
  void stop_watching() noexcept { watcher_.detach(); }

  bool take_turn() noexcept override {
    gather();
    if (!choices_.has_options() && retry_at_ < runtime_.timers.earliest()) {
      clock_ = std::max(clock_, retry_at_);
      return true;
    }
    vp_record* const sleeper = runtime_.timers.earliest_waiter();
    const instant deadline = runtime_.timers.earliest();
    if (!choices_.has_options() && (sleeper == nullptr || outside_world_acted_before(deadline))) {
      return sleeper != nullptr;
    }
    if (awaits_outside_world() && choices_.awaits_absent_actor() &&
        outside_world_acted_before(never))
      return true;

    const bool races = sleeper != nullptr && (!awaits_outside_world() || !choices_.has_options());
    const actor_id last = running_;
    running_ = choices_.choose(
        races ? std::optional(2 * static_cast<actor_id>(sleeper->reserved) + 1) : std::nullopt);
    if (choices_.has_preempted() && describes()) {
      write("--> preemption: " + title_of(last) + " is interrupted");
    }
    if (running_ % 2 != 0) {
      clock_ = std::max(clock_, deadline);
      if (describes()) write("time passes, and the timer of " + sleeper->title() + " expires");
      fire_timer(this_master(), clock_);
    } else if (running_ == host_actor) {
      run_host();
      if (describes() && host()->waiting.load() != nullptr && place_of(running_).is_shown)
        write(host()->title() + " blocks");
    } else {
      run_actor(places_[running_ / 2]);
    }
    return true;
  }

  chooser& choices_;
  run_record& record_;

 private:
  struct place {
    vms_unit* unit = nullptr;
    master* on = nullptr;
    const step* request = nullptr;  // Its last.
    bool joins = false;
    bool is_shown = false;
  };

  place& place_of(actor_id id) {
    if (places_.size() <= id / 2) places_.resize(id / 2 + 1);
    return places_[id / 2];
  }
  /// Stands for the end of the VP whose object this is.
  static const void* end_of(const vms_object& seat) noexcept {
    return reinterpret_cast<const std::byte*>(&seat) + 1;
  }
  std::string title_of(actor_id paused) {
    return (paused == host_actor ? *host() : as_vp(*place_of(paused).unit)).title();
  }

  actor_id calling_actor() noexcept final {
    master* const self = current_master();
    if (self == nullptr) return has_turn() ? host_actor : outsider;
    return self->current().kind != vp_kind::home ? running_ : no_actor;
  }
  void pause_caller() noexcept final { offer_turn(calling_vp(), false); }
  void raced() noexcept override {}

  bool takes_turns(const vp_record& self) noexcept {
    return self.kind == vp_kind::stand_in ? is_host_step(self) : self.kind != vp_kind::home;
  }
  [[nodiscard]] bool describes() const noexcept { return record_.describes(); }

  void offer_turn(vp_record& self, bool yields) noexcept {
    yielding_ = yields;
    if (self.kind == vp_kind::stand_in) return pause_host();
    if (yields) return;  // The yield itself gives up the turn.
    paused_ = &self;
    pause(this_master());
  }

  void log(vp_record& self, const step& what) noexcept {
    choices_.note(what.name);
    if (!describes()) return;
    std::string site;
    if (!what.switched && is_library_site(what.site)) {
      call_stack stack;
      stack.capture();
      site = stack.user_line();
    }
    // A step that no line of the program leads to is the runtime's own.
    place_of(running_).is_shown = !site.empty() || !is_vms_site(what.site);
    if (!place_of(running_).is_shown) return;
    write(self.title() + ": " + what.name + " at " + (site.empty() ? site_text(what.site) : site));
  }

  void admit(vms_unit& unit, master& on, bool is_new, bool has_yielded) {
    if (is_new) unit.reserved = choices_.new_actor() / 2;
    const actor_id id = 2 * static_cast<actor_id>(unit.reserved);
    if (is_new) place_of(id) = {};
    place_of(id).unit = &unit;
    place_of(id).on = &on;
    choices_.enable(id, has_yielded);
  }

  /// Takes every ready unit from the scheduler, so that any of them can be chosen.
  void gather() noexcept {
    if (awaits_outside_world()) {
      record_.state().met_io = true;
      poll_sources(runtime_);
    }
    retry_at_ = never;
    for (const auto& each : runtime_.masters) {
      each->retry_at = never;
      while (sees_work(*each)) {
        vms_unit* unit = take_kept(*each);
        if (unit == nullptr) unit = pick_queued(*each);
        if (unit == nullptr) unit = steal(*each, instant{}).unit;
        if (unit == nullptr) break;
        admit(*unit, *each, !is_vp(*unit) || unit->reason == VMS_STARTED,
              unit->reason == VMS_YIELDED);
      }
      retry_at_ = std::min(retry_at_, each->retry_at);
    }
    if (host_became_ready()) choices_.enable(host_actor, std::exchange(yielding_, false));
  }

  void run_actor(place chosen) noexcept {
    run_on(*chosen.on, *chosen.unit);
    yielding_ = false;
    if (std::exchange(has_ended_, false)) watcher_.retire(running_);
    if (paused_ != nullptr) admit(*std::exchange(paused_, nullptr), *chosen.on, false, false);
  }

  watcher& watcher_ = watcher::instance();
  instant clock_;
  instant retry_at_ = never;  // Of a master that the scheduler has declined.
  std::vector<place> places_;
  actor_id running_ = host_actor;
  vp_record* paused_ = nullptr;
  std::set<const vms_object*> seats_;
  bool yielding_ = false;
  std::uint64_t spins_broken_ = spin_breaker::breaks();
  bool has_ended_ = false;
};

class program_checker final : public check_driver {
 public:
  program_checker(engine& runtime, chooser& choices, bool prints)
      : check_driver(runtime, choices, true), prints_(prints) {}

  void deadlocked() noexcept override {
    check_driver::deadlocked();
    stop_debugger();  // While every VP is still blocked.
  }
  void explained(const std::string& deadlock) noexcept override {
    check_driver::explained(deadlock);
    end_process();
  }

 private:
  bool take_turn() noexcept override {
    const verdict result = record_.state().result;
    if (result != verdict::none && result != verdict::deadlock) end_process();
    return check_driver::take_turn();
  }
  void give_up() noexcept override { explained(describe_deadlock()); }
  void host_begins() override { watch_run(); }
  void raced() noexcept override {
    stop_debugger();
    end_process();
  }

  void stop_debugger() const noexcept {
    if (prints_ && is_being_debugged()) std::raise(SIGTRAP);
  }

  [[noreturn]] void end_process() const noexcept {
    if (prints_) warn(readable_failure(record_));
    std::fflush(nullptr);
    std::_Exit(record_.state().result == verdict::diverged ? 2 : 1);
  }

  bool prints_;
};

class function_checker final : public check_driver {
 public:
  function_checker(engine& runtime, chooser& choices, repeated_test test)
      : check_driver(runtime, choices, false), test_(std::move(test)) {}

 private:
  void begin() noexcept override {
    check_driver::begin();
    test_.direct([this] {
      run_once();
      stop_watching();
    });
  }
  /// Once the test is over, what it left running stays where it is.
  bool take_turn() noexcept override { return false; }

  void run_once() {
    choices_.begin_run();
    record_.state().process = process_;
    watch_run();
    const vp_attributes attributes{.name = "main"};
    const detail::new_vp root =
        detail::create_vp(&attributes, sizeof attributes, sizeof test_.body, test_.site);
    ::new (root.closure) detail::function_ref(test_.body);
    detail::launch_vp(root.record,
                      [](void* closure) { (*static_cast<detail::function_ref*>(closure))(); });

    if (!run_to_end()) return abandon();
    const std::exception_ptr thrown = reap(as_vp(*root.record));
    for (const std::exception_ptr& error : {runtime_.take_fault(), thrown, runtime_.take_error()}) {
      if (error) record_.fail(verdict::other, "uncaught exception: " + message_of(error));
    }
    choices_.check_complete();
  }

  /// Returns false if some VPs will never end.
  bool run_to_end() noexcept {
    const instant give_up_at = steady_now() + test_.time_limit;
    const run_state& run = record_.state();
    std::uint32_t turns_since_failure = 0;
    for (std::uint32_t turn = 1;; ++turn) {
      if (run.result == verdict::step_limit) return false;
      if (run.result != verdict::none && ++turns_since_failure > run.planned.max_steps)
        return false;
      const bool ran = check_driver::take_turn();
      if (!ran && runtime_.live_vps() == 0) return true;
      if ((!ran || turn % 64 == 0) && steady_now() > give_up_at) {
        record_.fail(verdict::time_limit, "the run passed its time limit");
        return false;
      }
      if (ran || await_ring({})) continue;
      if (awaits_outside_world() ||
          (!has_no_other_threads(runtime_, 1) && !other_threads_are_quiet())) {
        await_ring(200us);
      } else if (!break_deadlock(runtime_)) {
        record_.fail(verdict::deadlock, describe_deadlock());
        return false;
      }
    }
  }

  /// A test program often has threads that have nothing to do with the test.
  bool other_threads_are_quiet() noexcept {
    return !record_.state().met_threads && !await_ring(20ms);
  }

  void abandon() noexcept {
    runtime_.timers.clear();
    abandon_vps();
    runtime_.vps_from_threads -= runtime_.live_vps();
  }

  repeated_test test_;
  const pid_t process_ = getpid();
};

}  // namespace

std::unique_ptr<threaded_driver> make_program_checker(engine& runtime, chooser& choices,
                                                      bool prints) {
  return std::make_unique<program_checker>(runtime, choices, prints);
}

std::unique_ptr<threaded_driver> make_function_checker(engine& runtime, chooser& choices,
                                                       repeated_test test) {
  return std::make_unique<function_checker>(runtime, choices, std::move(test));
}

}  // namespace vms::core
