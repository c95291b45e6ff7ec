// Which ready unit a master runs next.
#pragma once

#include "master/master.hpp"
#include "master/offers.hpp"

namespace vms::core {

[[gnu::always_inline]] inline vms_unit* take_kept(master& self) noexcept {
  return self.next.load(std::memory_order_relaxed) != nullptr ? self.exchange_next(nullptr)
                                                              : nullptr;
}

/// From its queues, its bound VPs and its own offers, in that order.
vms_unit* pick_queued(master& self) noexcept;

/// Every so many picks, gives a turn to what the usual order could starve.
vms_unit* pick_at_tick(master& self) noexcept;

/// Null if the master has nothing of its own, or if it `wants_home`.
[[gnu::always_inline]] inline vms_unit* pick(master& self) noexcept {
  const std::uint32_t count = self.picks.load(std::memory_order_relaxed) + 1;
  self.picks.store(count, std::memory_order_relaxed);
  if (static_cast<std::int32_t>(count - self.next_tick.load(relaxed)) >= 0) [[unlikely]] {
    return pick_at_tick(self);
  }
  vms_unit* const kept = take_kept(self);
  return kept != nullptr ? kept : pick_queued(self);
}

/// For a VP that yields while its master has offers. Ticks count picks, and VPs that yield seldom
/// would keep an offer waiting for minutes, so this gives offers their turn by the clock.
vms_unit* pick_beside_offers(master& self) noexcept;

/// How long a VP that never has to wait may keep other ready work from its core.
inline constexpr duration time_slice = 10ms;

/// A master that is idle, or that picks, has served a timer by then.
inline constexpr duration late_timer = 1ms;

/// Whether units are queued for this master. Offers do not count: starting one for each slice
/// would open a whole tree of tasks at once. From any thread.
bool has_queued_work(const master& self) noexcept;

/// How long a woken unit stays with its waker's core before an idle core may take it.
inline constexpr duration keep_delay = 3us;

struct theft {
  vms_unit* unit = nullptr;
  const master* victim = nullptr;  // Null for a queue that is no one master's.
  bool saw_work = false;           // Though it may be too fresh to take.
  bool leaves_work = false;        // There is more where the unit was.
  std::size_t count = 1;           // With the offers that came along.
};

/// Looks once everywhere that the scheduler lets the master look.
theft steal(master& self, instant now, std::size_t most_offers = 1) noexcept;

/// Whether `pick` or, in time, `steal` could find something. A queue at which the master stands
/// declined does not count, and lowers its `retry_at` instead.
bool sees_work(master& self) noexcept;

/// Whether there is work that is meant for this master alone: a bound VP, or its block of a loop.
bool sees_own_work(const master& self) noexcept;

/// How long a master looks for work before it sleeps.
inline constexpr duration search_time = 50us;

/// How long a VP that expects to go on soon keeps its core.
inline constexpr duration longest_spin = 8 * search_time;

/// A searcher that leaves work where it found some wakes this many more, while there is room.
inline constexpr int wakes_for_a_find = 2;

inline bool has_room_to_search(int searching, int working) noexcept {
  return searching < working || searching < wakes_for_a_find;
}

/// For a VP that expects another core to let it go on soon, and has spun for `waited`: whether to
/// spin some more rather than block. If so, it has paused.
bool spins_on(master& self, duration waited) noexcept;

}  // namespace vms::core
