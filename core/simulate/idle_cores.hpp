// Cores with nothing to run. As under the real driver, one spins for a while and then sleeps, and a
// sleeper is woken only if no other core is searching, or by one that leaves work behind. A spinner
// is given a turn only when there is something for it to find.
#pragma once

#include <deque>
#include <set>
#include <utility>
#include <vector>

#include "master/engine.hpp"
#include "master/pick.hpp"

namespace vms::core {

class idle_cores {
 public:
  idle_cores(const engine& runtime, instant start);

  [[nodiscard]] bool any() const noexcept { return !idle_.empty(); }
  [[nodiscard]] int latest() const noexcept { return idle_.back(); }
  [[nodiscard]] bool is_idle(int core) const noexcept { return at(core).since != never; }
  [[nodiscard]] bool spins(int core, instant now) const noexcept;

  /// A core that was declined looks again at `retry_at`.
  void add(int core, instant now, instant retry_at);
  /// Returns whether it was asleep.
  bool rouse(int core, instant now) noexcept;
  /// Its turn has come. Returns whether it had been roused.
  bool arrives(int core) noexcept;

  /// These return the core to rouse, or VMS_NONE.
  [[nodiscard]] int searcher_for(const run_queue& queue, instant now) const noexcept;
  [[nodiscard]] int sleeper_to_add(instant now) const noexcept;
  [[nodiscard]] int server_of(const run_queue& queue, bool even_if_it_retries) const noexcept;

  [[nodiscard]] std::pair<instant, int> next_retry() const noexcept {
    return retries_.empty() ? std::pair(never, int{VMS_NONE}) : *retries_.begin();
  }
  void note_work() noexcept { has_seen_work_ = true; }

  /// How many times the last searcher has gone to sleep since work was published, which interrupts
  /// all cores that are running.
  std::uint64_t sleeps_until(instant now) noexcept;

 private:
  struct state {
    instant since = never;
    instant retry_at = never;
    bool is_roused = false;
  };

  [[nodiscard]] const state& at(int core) const noexcept { return states_.begin()[core]; }

  const plugin::machine machine_;
  std::vector<state> states_;
  std::vector<int> idle_;  // The latest last.
  std::set<std::pair<instant, int>> retries_;
  std::deque<std::pair<instant, int>> bedtimes_;
  std::uint64_t sleeps_ = 0;
  int roused_ = 0;
  bool has_seen_work_ = false;
};

}  // namespace vms::core
