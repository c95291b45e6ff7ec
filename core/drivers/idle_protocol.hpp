// How masters fall asleep and are woken. tests/core/drivers/idle.pml checks it.
//
// A master is working, searching or asleep. The invariant: if a unit is ready, then a master that
// can take it is not asleep, or is about to be woken.
//
//  - Whoever publishes work then reads `help_idle`, which is set while some master sleeps and none
//    searches, and wakes one if so. For a queue that not every master serves, it wakes a server.
//  - A master going to sleep first stops counting as a searcher, which may set `help_idle`, and
//    then looks for work once more. A heavy fence between the two means that either this last look
//    sees the work, or the publisher sees the flag.
//  - Work published while a master searches wakes nobody, so a searcher that finds work and was the
//    last one wakes another, which takes over the search. It also wakes a server for each
//    restricted queue in which it leaves work.
//  - A master that the scheduler has declined sleeps only until it is to ask again, and first wakes
//    a server that sleeps for good.
//  - One sleeper, the watcher, also waits for the earliest timer and for outside events. When it
//    wakes it is a searcher, so by the last rule some master searches or takes its place.
#pragma once

#include <atomic>
#include <condition_variable>
#include <cstdint>
#include <mutex>
#include <optional>
#include <vector>

#include "base/event.hpp"
#include "base/spinlock.hpp"
#include "drivers/event_wait.hpp"
#include "master/engine.hpp"

namespace vms::core {

class idle_protocol {
 public:
  /// Every master starts as a searcher.
  explicit idle_protocol(engine& runtime);

  [[nodiscard]] const std::atomic<bool>& help_idle() const noexcept { return help_idle_; }

  void begin_search() noexcept;
  void end_search() noexcept;
  /// By a searcher, which is one again afterwards. `quiet_for` is how long it has seen no work.
  /// Returns whether it was woken for work, rather than by the clock.
  bool sleep(master& self, duration quiet_for) noexcept;

  void wake_for(run_queue& queue) noexcept;
  void wake(master& target) noexcept;
  void pass_on(run_queue& queue) noexcept;
  void watch(instant deadline) noexcept;
  /// Wakes every master, and lets none sleep again.
  void stop() noexcept;

  [[nodiscard]] bool is_stopping() const noexcept {
    return stopping_.load(std::memory_order_acquire);
  }
  [[nodiscard]] bool has_idle_master() const noexcept {
    return idle_.load(std::memory_order_relaxed) != 0;
  }
  [[nodiscard]] std::optional<std::uint64_t> idle_epoch() noexcept;
  void await_idle(std::optional<std::uint64_t> seen, instant deadline) noexcept;

 private:
  struct alignas(64) bunk {
    event wakeup;
    std::atomic<bool> asleep{false};
    std::atomic<bool> retries{false};  // It wakes by itself, to ask the scheduler again.
    bool settled = false;              // Past its last look.
    int sources = 0;                   // If any, it sleeps in `events_`, not on `wakeup`.
  };

  bunk& bunk_of(const master& owner) noexcept { return bunks_.begin()[owner.index]; }
  /// Under the lock: makes a sleeper a searcher. Returns whether it polls.
  bool rouse(master& sleeper) noexcept;
  template <class Choose>
  void wake_chosen(Choose choose) noexcept;
  void wake_server(run_queue& queue, bool even_if_it_retries) noexcept;
  void update_flag() noexcept;
  /// Returns when to wake by itself.
  instant settle(master& self, duration quiet_for) noexcept;

  engine& runtime_;
  std::vector<bunk> bunks_;
  event_wait events_;
  event all_settled_;

  alignas(64) std::atomic<bool> help_idle_{false};
  std::atomic<bool> stopping_{false};
  alignas(64) std::atomic<instant> watched_until_{instant::min()};
  std::atomic<int> watched_sources_{0};

  alignas(64) spinlock lock_;
  std::atomic<int> idle_;  // Searching or asleep.
  int searching_;
  std::size_t settled_ = 0;
  std::vector<master*> sleepers_;
  master* watcher_ = nullptr;
  // A watcher, roused or not, has yet to leave `events_`. Until it has there is no new one, which
  // could take the interrupt that was meant for it.
  bool events_in_use_ = false;
  std::uint64_t epoch_ = 0;
};

}  // namespace vms::core
