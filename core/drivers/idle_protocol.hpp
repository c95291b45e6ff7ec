// How masters fall asleep and are woken. tests/core/drivers/idle.pml checks all but loops.
//
// A master is working, searching or asleep. The invariant: if a unit is ready, then a master that
// can take it is not asleep, or is about to be woken.
//
//  - `help_idle` is up from when a master has seen that there is no work. Whoever publishes work
//    then reads it, lowers it if it is up, and wakes a master unless one searches.
//  - While it is down, work wakes nobody, so the last searcher answers for all. If that one finds
//    work, it wakes another. If it goes to sleep, it raises the flag and looks once more. A heavy
//    fence between the two means that either this look sees the work, or the publisher the flag.
//  - Any other searcher sleeps after a look at the work that is meant for it alone, whose publisher
//    wakes it by name. An ordinary fence on each side is enough for that.
//  - A searcher that leaves work where it found some wakes two more, so sleepers rise in a tree.
//  - A loop wakes by name the masters that it has dealt to, and one more unless one searches. So no
//    searcher sleeps beside pieces that nobody has taken, and one that takes other work leaves
//    them.
//  - For a queue that not every master serves, the publisher wakes a server, and so does a searcher
//    that leaves work in it. Every sleeper then makes the fenced look.
//  - A master that the scheduler has declined sleeps only until it is to ask again, and first wakes
//    a server that sleeps for good.
//  - One sleeper, the watcher, also waits for the earliest timer and for outside events. When it
//    wakes it is a searcher, so some master searches or takes its place.
//  - A plain thread may borrow a sleeper, which still counts as one. Waking it by name only marks
//    it as owed a wake-up at its return, so another is woken too. Other work passes it over, so a
//    borrower that finds the flag down and no searcher answers for all as it gives the master back.
#pragma once

#include <atomic>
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

  /// These take no lock unless they wake a master.
  void begin_search(master& self) noexcept;
  void end_search(master& self, bool leaves_work) noexcept;

  /// Whether so many search that some should sleep, even beside work that they cannot take yet.
  [[nodiscard]] bool has_spare_searchers() const noexcept;
  [[nodiscard]] int searchers() const noexcept { return searching_.load(relaxed); }

  /// By a searcher, which is one again afterwards. `quiet_for` is how long it has seen no work.
  /// Returns whether it was woken for work, rather than by the clock.
  bool sleep(master& self, duration quiet_for) noexcept;

  void wake_for(run_queue& queue) noexcept;
  /// These three follow a full fence.
  void wake(master& target) noexcept;
  void pass_on(run_queue& queue) noexcept;
  void watch(instant deadline) noexcept;
  /// Wakes a master unless one searches, for work that would get done without it.
  void wake_spare() noexcept;

  /// For a plain thread: an idle master, `preferred` if it can be had; or null.
  master* borrow(master& preferred) noexcept;
  bool borrow_just(master& wanted) noexcept {
    return try_borrow(wanted) || borrow_searcher(wanted);
  }
  void give_back(master& borrowed) noexcept;
  /// Whether a thread waits for this searcher to fall asleep, so as to borrow it.
  [[nodiscard]] bool is_wanted(const master& self) noexcept {
    return bunk_of(self).wanted.load(relaxed);
  }

  /// Wakes every master, and lets none sleep again.
  void stop() noexcept;

  [[nodiscard]] bool is_stopping() const noexcept {
    return stopping_.load(std::memory_order_acquire);
  }

  [[nodiscard]] bool has_idle_master() const noexcept {
    return searching_.load(relaxed) + sleeping_.load(relaxed) != 0;
  }

  [[nodiscard]] std::optional<std::uint64_t> idle_epoch() noexcept;
  void await_idle(std::optional<std::uint64_t> seen, instant deadline) noexcept;

 private:
  /// From `dozing` on, the master is among the sleepers.
  enum class posture : std::uint8_t {
    working,
    searching,
    owed,     // Lent, and woken meanwhile.
    dozing,   // It has yet to make its last look.
    on_call,  // It polls or retries, and so is not lent.
    asleep,
    lent
  };

  struct alignas(128) bunk {
    event wakeup;
    std::atomic<posture> state{posture::searching};
    std::atomic<bool> retries{false};  // It wakes by itself, to ask the scheduler again.
    std::atomic<bool> wanted{false};
    bool settled = false;  // Past its last look.
    int sources = 0;       // If any, it sleeps in `events_`, not on `wakeup`.
    std::atomic<std::uint64_t> loans{0};

    [[nodiscard]] bool is_sleeper() const noexcept {
      return state.load(relaxed) >= posture::dozing;
    }
  };

  bunk& bunk_of(const master& owner) noexcept { return bunks_.begin()[owner.index]; }

  /// Under the lock: makes a sleeper a searcher, or returns false and leaves it owed.
  bool rouse(master& sleeper) noexcept;
  /// Under the lock: the latest sleeper that is not lent, or null.
  master* spare() noexcept;
  template <class Choose>
  bool wake_chosen(Choose choose) noexcept;
  void wake_searcher(master* preferred) noexcept;
  void wake_server(run_queue& queue, bool even_if_it_retries) noexcept;
  void hand_over_search(master& self) noexcept;
  /// Returns whether it has raised `help_idle`.
  bool lie_down(master& self) noexcept;
  /// Returns when to wake by itself.
  instant settle(master& self, duration quiet_for) noexcept;
  void get_up(master& self, bool for_work) noexcept;
  bool try_borrow(master& wanted) noexcept;
  bool borrow_searcher(master& wanted) noexcept;

  engine& runtime_;
  std::vector<bunk> bunks_;
  event_wait events_;
  event all_settled_;

  alignas(64) std::atomic<bool> help_idle_{false};
  std::atomic<bool> stopping_{false};
  std::atomic<bunk*> last_lent_{};

  alignas(64) std::atomic<instant> watched_until_{instant::min()};
  std::atomic<int> watched_sources_{0};

  alignas(64) std::atomic<int> searching_;
  std::atomic<int> sleeping_{0};

  alignas(64) spinlock lock_;  // Taken only on the way to a system call.
  std::size_t settled_ = 0;
  std::vector<master*> sleepers_;
  master* watcher_ = nullptr;
  // A watcher, roused or not, has yet to leave `events_`. Until it has there is no new one, which
  // could take the interrupt that was meant for it.
  bool events_in_use_ = false;
  std::uint64_t epoch_ = 0;
};

}  // namespace vms::core
