#pragma once

#include <algorithm>
#include <cstdint>

#include "master/pick.hpp"

namespace vms::core {

/// How a searcher spends its time. These choices affect speed only.
///
/// Each look costs a busy master a cache miss, and each steal several, so the gap between looks
/// grows while there is only work that is better left where it is. A long stolen task first pays
/// for some fruitless tries: in an uneven tree, most branches are small. Short tasks are stolen in
/// ever larger batches.
class patience {
 public:
  /// A longer gap is spent in the kernel.
  static constexpr duration shortest_nap = 60us;

  [[nodiscard]] instant next_look() const noexcept { return next_look_; }
  [[nodiscard]] std::size_t batch() const noexcept { return batch_; }

  [[nodiscard]] bool has_given_up(duration quiet_for) const noexcept {
    return quiet_for > stays_up_ && empty_looks_ >= looks_before_sleep;
  }

  /// `wasted` is how much of the time since `found` it spent giving way at contended locks.
  void began_search(instant now, duration wasted) noexcept {
    const duration lasted = now - found_at_ - 2 * wasted;
    if (stolen_ != 0) {
      batch_ = lasted < good_batch       ? std::min(2 * stolen_, most_stolen)
               : lasted > 4 * good_batch ? 1
                                         : stolen_;
    }
    if (stolen_ != 0 && lasted < std::max<duration>(worthwhile, least_task * stolen_)) {
      lengthen();
    } else if (lasted >= worthwhile) {
      gap_ /= 4;
      if (stolen_ != 0) credit_ = std::min(credit_ + lasted / 2, most_credit);
    }
    empty_looks_ = 0;
    idle_since_ = now;
    next_look_ = now + gap_;
  }

  void found(instant now, std::size_t stolen, bool is_loop) noexcept {
    // Waking a sleeper would delay a loop by much of its length, so a master outlasts the serial
    // parts between loops while those are short.
    const duration idle = now - idle_since_;
    if (!is_loop || idle > longest_wait_for_loop) {
      stays_up_ = search_time;
    } else {
      stays_up_ = std::clamp(2 * idle, stays_up_, longest_wait_for_loop);
    }
    found_at_ = now;
    stolen_ = stolen;
  }

  /// The more masters search, the less often each looks.
  void missed(instant now, bool saw_work, int searchers) noexcept {
    empty_looks_ = saw_work ? 0 : empty_looks_ + 1;
    if (saw_work) lengthen();
    const duration least = least_gap * (1 + searchers / 8);
    next_look_ = now + (empty_looks_ > 1 ? least : std::max(gap_, least));
  }

  void slept() noexcept {
    gap_ /= 2;
    next_look_ = {};
    stays_up_ = search_time;
  }

 private:
  static constexpr duration worthwhile =
      2us;  // Stolen work that ends sooner cost more than it saved,
  static constexpr duration least_task = 120ns;  // and so does each task of a batch.
  static constexpr duration good_batch = 16us;
  static constexpr duration most_credit = 200us;
  static constexpr duration least_gap = 500ns;
  static constexpr duration longest_gap = 200us;
  static constexpr duration longest_wait_for_loop = 1ms;
  static constexpr int looks_before_sleep = 6;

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
  duration stays_up_ = search_time;
  instant next_look_{};
  instant found_at_{};
  instant idle_since_{};
  std::size_t stolen_ = 0;
  std::size_t batch_ = 1;
  int empty_looks_ = 0;
};

}  // namespace vms::core
