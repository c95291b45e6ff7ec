// The base of the drivers that run every master on one thread, in virtual time.
#pragma once

#include <pthread.h>

#include <atomic>
#include <condition_variable>
#include <mutex>
#include <optional>

#include "drivers/spin_breaker.hpp"
#include "drivers/threaded_driver.hpp"
#include "master/parked_thread.hpp"

namespace vms::core {

/// The thread that started the runtime, its *host*, takes turns like a VP, so that a program may
/// use constructs from `main`. That ends for good when another plain thread takes part, when the
/// host blocks outside VMS, or when it stops the runtime.
class turn_driver : public threaded_driver {
 public:
  void start() final;
  void finish() noexcept final;

  instant now() noexcept final;
  instant translate(instant steady) noexcept final;
  void watch(instant /*deadline*/) noexcept final { ring(); }

  std::optional<std::uint64_t> idle_epoch() noexcept final;
  void await_idle(std::optional<std::uint64_t> seen, instant deadline) noexcept final;

  void run_guest(vp_record& guest, vp_record& stand_in) noexcept override;

  bool hosts(const vp_record& stand_in) noexcept final;
  bool resume_hosted(vp_record& stand_in) noexcept final;
  bool block_hosted(vp_record& stand_in) noexcept final;

 protected:
  /// `with_host` is false if the starting thread only waits.
  turn_driver(engine& runtime, bool with_host);

  /// On the masters' thread: runs one turn, or returns false if nothing can run.
  virtual bool take_turn() noexcept = 0;
  /// Virtual time, for the master or host that has the turn.
  virtual instant clock() noexcept = 0;
  /// Something that this driver cannot control takes part.
  virtual void met_threads() noexcept {}
  /// No wait of a deadlock can be made to fail.
  virtual void give_up() noexcept;
  /// Once, on the host, when the runtime has started.
  virtual void host_begins() {}
  /// From any thread, perhaps again: the host is about to stop taking turns.
  virtual void host_is_released() noexcept {}
  /// On the masters' thread: it has begun to handle this signal.
  virtual void handles(int /*signal*/) noexcept {}
  /// The masters' thread has ended.
  virtual void has_finished() noexcept {}
  /// Once, on the masters' thread, before any turn.
  virtual void begin() noexcept {}

  /// Whether the calling thread is one that takes turns.
  [[nodiscard]] bool has_turn() const noexcept;
  /// From the running VP: returns to take_turn, staying neither ready nor blocked.
  static void pause(master& self) noexcept;
  /// From take_turn: runs a unit, or goes on with a paused VP, until it stops.
  void run_on(master& self, vms_unit& unit) noexcept;

  /// From a plain thread's step. Returns whether it is the host, and so takes turns.
  bool is_host_step(const vp_record& stand_in) noexcept;
  /// From the host: gives up its turn, and waits for the next.
  void pause_host() noexcept;
  /// Returns true once each time that the host comes to want a turn.
  bool host_became_ready() noexcept;
  /// From take_turn: returns when the host has paused or blocked.
  void run_host() noexcept;
  [[nodiscard]] vp_record* host() const noexcept { return host_; }

  /// Tells the masters' thread that a plain thread has made work.
  void ring() noexcept;
  /// Waits for a ring, for at most `time`. Returns whether there was one.
  bool await_ring(duration time) noexcept;
  [[nodiscard]] bool awaits_outside_world() const noexcept {
    return runtime_.event_waits != 0 || runtime_.thread_waits != 0;
  }
  /// Before virtual time jumps to a timer, gives the outside world, if it takes part, a moment.
  bool outside_world_acted_before(instant deadline) noexcept;

 private:
  enum class host_state { running, ready, queued, blocked, released };

  /// A plain thread that waits for its guest.
  struct lender : parked_thread {
    vp_record* stand_in = nullptr;
  };

  void serve_turns() noexcept;
  void find_nothing_to_run() noexcept;
  void release_host(std::unique_lock<std::mutex>& held) noexcept;
  void await_host(std::unique_lock<std::mutex>& held) noexcept;

  std::optional<spin_breaker> spins_;
  vp_record* host_;
  clockid_t host_cpu_clock_{};
  std::mutex lock_;
  std::condition_variable changed_;
  std::atomic<host_state> host_state_;
  bool host_was_woken_ = false;
  bool rung_ = false;
  bool asleep_ = false;

  bool stopping_ = false;
  std::atomic<bool> has_outsiders_{false};
  std::uint64_t epoch_ = 0;
};

}  // namespace vms::core
