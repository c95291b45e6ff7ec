// The seam between the masters and what gives them threads, time and turns.
#pragma once

#include <cstddef>
#include <cstdint>
#include <optional>
#include <string>

#include "base/time.hpp"
#include "master/master.hpp"

namespace vms::core {

/// Something that a VP has the core do. All of the user's code runs between two steps.
struct step {
  const char* name;
  const void* site = nullptr;
  bool yields = false;                // The VP offers its turn to others.
  bool switched = false;              // The VP has just been given its turn, or is about to end it.
  bool begins = false;                // It is the start of a VP or task.
  bool is_fast = false;               // A real run that nobody observes would make no request.
  bool is_outside = false;            // It may pass data through the kernel.
  const vms_object* joins = nullptr;  // The object on which it waits for other work to end.
};

class driver {
 public:
  driver() = default;
  driver(const driver&) = delete;
  driver& operator=(const driver&) = delete;
  virtual ~driver() = default;

  /// Starts the masters. If it throws, none is left running.
  virtual void start() = 0;
  /// Ends the masters, which are idle.
  virtual void finish() noexcept = 0;

  [[nodiscard]] virtual instant now() noexcept = 0;
  /// The time for vms::clock. It includes what the caller has done since its last step.
  [[nodiscard]] virtual instant tell_time() noexcept { return now(); }
  /// A timed region is about to begin or end, and then has.
  virtual void region_changes() noexcept {}
  virtual void region_changed() noexcept {}
  /// The running VP spins for this long, and at least for a moment.
  virtual void linger(duration time) noexcept = 0;
  /// The driver's time for a time on the steady clock.
  [[nodiscard]] virtual instant translate(instant steady) noexcept { return steady; }

  /// Work has been published for a queue's servers, or for one master.
  virtual void wake_for(run_queue& queue) noexcept = 0;
  virtual void wake(master& target) noexcept = 0;
  /// The scheduler has declined the caller at a queue. Wakes the nearest server that sleeps with no
  /// `retry_at`, which takes the unit or passes it on in turn.
  virtual void pass_on(run_queue& queue) noexcept = 0;
  /// A timer has been set, or, with a deadline of zero, a wait for an outside event has begun.
  virtual void watch(instant deadline) noexcept = 0;

  /// There is work that more masters could share, though it would get done without them.
  virtual void wake_spare() noexcept {}

  /// From a plain thread, which will wait for the task: starts it on this thread, in the place of
  /// an idle master, and returns once it has ended or blocked. Returns false if it does not.
  virtual bool run_in_place(vms_unit& /*task*/) noexcept { return false; }

  /// From a plain thread: runs a new VP, which is bound to a core, with this thread's storage, and
  /// returns once it has ended.
  virtual void run_guest(vp_record& guest, vp_record& stand_in) noexcept = 0;

  [[nodiscard]] virtual bool has_idle_master() noexcept = 0;
  /// While every master is asleep, a number that changes whenever one wakes.
  [[nodiscard]] virtual std::optional<std::uint64_t> idle_epoch() noexcept = 0;
  /// Blocks a plain thread until every master has fallen asleep since `seen`, or until `deadline`.
  virtual void await_idle(std::optional<std::uint64_t> seen, instant deadline) noexcept = 0;
  [[nodiscard]] virtual int thread_count() const noexcept = 0;

  // The rest is called only when the engine is `observed`. The first two may switch VPs.
  virtual void enter(vp_record& /*self*/, const step& /*what*/) noexcept {}
  virtual void leave(vp_record& /*self*/, const step& /*what*/) noexcept {}
  /// A request has found its master lock held, and has taken it.
  virtual void contended(master* /*self*/) noexcept {}
  virtual void locked(master* /*self*/, const vms_object& /*lock*/) noexcept {}
  virtual void handling(vp_record& /*self*/, const vms_object& /*object*/) noexcept {}
  virtual void reclaimed(master& /*self*/, vms_unit& /*child*/) noexcept {}
  virtual void rehomed(master& /*self*/) noexcept {}
  /// Every master has been invited to run `worker`.
  virtual void invited(master* /*self*/, vms_unit& /*worker*/) noexcept {}
  /// A master has taken part of another's block.
  virtual void split(master& /*thief*/, const master& /*victim*/) noexcept {}
  virtual void readied(master* /*self*/, vms_unit& /*unit*/) noexcept {}
  virtual void queued(run_queue& /*queue*/) noexcept {}
  virtual void touched(master& /*self*/, int /*node*/, std::size_t /*bytes*/) noexcept {}
  /// Nothing can run. The waits that the report lists are about to fail.
  virtual void deadlocked() noexcept {}
  virtual void explained(const std::string& /*deadlock*/) noexcept {}

  /// Whether the driver gives this plain thread its turns, like a VP's. It then wakes it with
  /// `resume_hosted`, and `block_hosted` returns false if it stops doing so during the wait.
  [[nodiscard]] virtual bool hosts(const vp_record& /*stand_in*/) noexcept { return false; }
  virtual bool resume_hosted(vp_record& /*stand_in*/) noexcept { return false; }
  virtual bool block_hosted(vp_record& /*stand_in*/) noexcept { return false; }
};

}  // namespace vms::core
