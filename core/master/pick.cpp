#include "master/pick.hpp"

#include <algorithm>
#include <mutex>
#include <span>
#include <thread>

#include "base/sanitizers.hpp"
#include "master/dealer.hpp"
#include "master/engine.hpp"
#include "master/forks.hpp"
#include "master/offers.hpp"
#include "master/ready.hpp"
#include "master/refusals.hpp"

namespace vms::core {
namespace {

constexpr std::uint32_t max_tick_interval =
    61;  // A prime falls into step with no pattern of picks.
constexpr duration tick_period = 100us;
constexpr duration offer_period = 10ms;
constexpr std::uint32_t ticks_between_visits = 64;

[[gnu::always_inline]] inline vms_unit* pop_locked(master& self, run_queue& queue) noexcept {
  {
    const queue_guard guard(queue, &self);
    if (queue.size->load(relaxed) == 0) return nullptr;
    if (vms_unit* const unit = ask_scheduler(self, queue)) [[likely]] {
      return unit;
    }
    queue.size->store(0, relaxed);
  }
  report_lost_unit(self.runtime);
  return nullptr;
}

[[gnu::noinline]] vms_unit* pop_or_be_declined(master& self, run_queue& queue) noexcept {
  if (stays_away(self, queue)) return nullptr;
  bool is_lost = false;
  {
    const unwatched_scope unwatched;
    const queue_guard guard(queue, &self);
    if (queue.size->load(relaxed) == 0) return nullptr;
    if (vms_unit* const unit = ask_scheduler(self, queue)) {
      queue.refused_since = never;
      return unit;
    }
    is_lost = !note_refusal(self, queue);
    if (is_lost) queue.size->store(0, relaxed);
  }
  is_lost ? report_lost_unit(self.runtime) : self.runtime.pilot->pass_on(queue);
  return nullptr;
}

[[gnu::noinline]] vms_unit* pop_unwatched(master& self, run_queue& queue) noexcept {
  const unwatched_scope unwatched;
  vms_unit* const unit =
      self.runtime.declines ? pop_or_be_declined(self, queue) : pop_locked(self, queue);
  if (unit != nullptr && self.runtime.policy.batch != nullptr) move_batch(self, queue);
  return unit;
}

[[gnu::always_inline]] inline vms_unit* pop(master& self, run_queue& queue) noexcept {
  if (queue.size->load(relaxed) == 0) return nullptr;
  return self.pops_directly ? pop_locked(self, queue) : pop_unwatched(self, queue);
}

vms_unit* pop_bound(master& self) noexcept {
  if (self.bound_count.load(relaxed) == 0) return nullptr;
  const std::lock_guard guard(self.bound_lock);
  bump(self.bound_count, -1);
  return self.bound.pop_front();
}

vms_unit* steal_kept(master& self, master& victim) noexcept {
  victim.lock.lock_as_visitor();
  vms_unit* const kept = victim.next.load(relaxed);
  victim.next.store(nullptr, relaxed);
  victim.lock.unlock_as_visitor();
  if (kept == nullptr || !self.runtime.declines || is_at_home(*kept, self)) return kept;
  enqueue(self.runtime, &self, *kept);  // Only the scheduler may take it from its home.
  return nullptr;
}

/// Whether the victim has made no pick since a thief saw its kept unit, long enough ago.
bool kept_is_stale(master& victim, instant now) noexcept {
  const std::uint32_t picks = victim.picks.load(relaxed);
  if (victim.noted_picks.load(relaxed) == picks) {
    return now - victim.noted_at.load(relaxed) >= keep_delay;
  }
  victim.noted_at.store(now, relaxed);
  victim.noted_picks.store(picks, relaxed);
  return false;
}

bool steal_at(master& self, run_queue& queue, instant now, std::size_t most_offers,
              theft& result) noexcept {
  result.victim = queue.residents.size() == 1 ? queue.residents[0] : nullptr;
  if ((result.unit = pop(self, queue)) != nullptr) {
    result.leaves_work = queue.size->load(relaxed) != 0;
    return true;
  }
  for (master* victim : queue.residents) {
    if (victim == &self) continue;
    result.victim = victim;
    if (!has_offers(*victim)) {
      want_forks(*victim);
    } else {
      result.saw_work = true;
      const stolen_offers stolen = steal_offers(self, *victim, most_offers);
      if ((result.unit = stolen.first) != nullptr) {
        result.count = stolen.count;
        result.leaves_work = has_offers(*victim);
        return true;
      }
    }
    if (victim->next.load(relaxed) != nullptr) {
      result.saw_work = true;
      if (kept_is_stale(*victim, now) && (result.unit = steal_kept(self, *victim)) != nullptr)
        return true;
    }
  }
  return false;
}

std::size_t queues_to_skip(master& self) noexcept {
  engine& runtime = self.runtime;
  if (runtime.policy.skip == nullptr) return 0;
  const unwatched_scope unwatched;
  if (runtime.policy_lock != nullptr) lock(*runtime.policy_lock);
  const int count = runtime.policy.skip(runtime.scheduler.state, self.index);
  if (runtime.policy_lock != nullptr) unlock(*runtime.policy_lock);
  report_if_failed(runtime, "`skip` failed");
  return static_cast<std::size_t>(std::max(count, 0));
}

/// A master that always has work of its own never goes stealing, so now and then it looks twice at
/// one other queue, and helps if that queue's master has made no pick in between.
vms_unit* help_stuck_neighbour(master& self) noexcept {
  const std::uint32_t visit = self.ticks / ticks_between_visits;
  run_queue& queue = *self.order[(visit / 2) % self.order.size()];
  std::uint32_t picks = 0;
  for (const master* each : queue.residents) picks += each != &self ? each->picks.load(relaxed) : 0;
  if (std::exchange(self.neighbour_picks, picks) != picks || visit % 2 == 0) return nullptr;
  theft result;
  return steal_at(self, queue, steady_now(), 1, result) ? result.unit
                                                        : self.runtime.deals->recruit(self);
}

/// Paces ticks by the clock while there are timers or events to serve, and says whether any is due.
bool chores_are_due(master& self) noexcept {
  const instant earliest = self.runtime.timers.hint();
  const bool awaits_events = self.runtime.event_waits.load(relaxed) != 0;
  if (earliest == never && !awaits_events) {
    self.tick_interval = max_tick_interval;
    return false;
  }
  const instant now = steady_now();
  const bool slow = now - std::exchange(self.last_tick, now) > tick_period;
  self.tick_interval = slow ? 1 : std::min(2 * self.tick_interval + 1, max_tick_interval);
  const bool poll = awaits_events && now - self.last_poll > tick_period / 2;
  if (poll) self.last_poll = now;
  return poll || earliest <= now;
}

}  // namespace

[[gnu::noinline]] static vms_unit* pick_beyond_own_queue(master& self) noexcept {
  for (std::size_t position = 1; position < self.local_queues; ++position) {
    if (vms_unit* const shared = pop_unwatched(self, *self.order[position])) return shared;
  }
  if (vms_unit* const bound = pop_bound(self)) return bound;
  if (vms_unit* const offer = has_offers(self) ? pop_newest_offer(self) : nullptr) return offer;
  return accept_invitation(self);
}

vms_unit* pick_queued(master& self) noexcept {
  vms_unit* const own = pop(self, *self.order[0]);
  return own != nullptr ? own : pick_beyond_own_queue(self);
}

[[gnu::noinline]] vms_unit* pick_at_tick(master& self) noexcept {
  const bool driver_picks = self.runtime.driver_picks;
  const bool at_home = self.running == self.home;
  const bool due = driver_picks || self.is_lent || chores_are_due(self);
  self.wants_home = due && !at_home;
  if (self.wants_home || driver_picks) self.tick_after(1);
  if (self.wants_home) return nullptr;
  if (!driver_picks) self.tick_after(self.tick_interval);

  // Ticks can come at every pick, and the usual order is worth keeping for most of those.
  const std::uint32_t picks = self.picks.load(relaxed);
  self.picks_since_turn +=
      std::min(self.tick_interval, picks - std::exchange(self.picks_at_tick, picks));
  vms_unit* unit = nullptr;
  if (self.picks_since_turn >= max_tick_interval) {
    self.picks_since_turn = 0;
    const std::uint32_t tick = ++self.ticks;
    if (tick % ticks_between_visits == 0 && !driver_picks) unit = help_stuck_neighbour(self);
    if (tick % 4 == 0 && unit == nullptr) unit = accept_invitation(self);
    if (tick % 4 == 1) unit = pop_bound(self);
    // The oldest offer is often a large subtree, and each one that is opened early holds stacks.
    if (tick % 4 == 3) unit = tick % 4096 == 3 ? pop_oldest_offer(self) : pop_newest_offer(self);
    if (tick % 4 == 2) unit = pop(self, *self.order[(tick / 4) % self.local_queues]);
    if (unit == nullptr) unit = pick_queued(self);
  }
  if (unit == nullptr) unit = take_kept(self);
  return unit != nullptr ? unit : pick_queued(self);
}

[[gnu::noinline]] vms_unit* pick_beside_offers(master& self) noexcept {
  if (!self.runtime.driver_picks && !self.is_lent) {
    const instant now = steady_now();
    if (now - self.last_offer_turn > offer_period) {
      self.last_offer_turn = now;
      if (vms_unit* const offer = pop_newest_offer(self)) return offer;
    }
  }
  return pick(self);
}

theft steal(master& self, instant now, std::size_t most_offers) noexcept {
  theft result;
  const std::size_t others = self.order.size() - 1;
  const std::size_t skipped = queues_to_skip(self);
  bool found = steal_at(self, *self.order[0], now, most_offers, result);
  for (std::size_t turn = 0; turn < others && !found; ++turn) {
    found = steal_at(self, *self.order[1 + (turn + skipped) % others], now, most_offers, result);
  }
  if (vms_unit* const worker = found ? nullptr : self.runtime.deals->recruit(self))
    return {worker, nullptr, true};
  if (result.victim == &self) result.victim = nullptr;
  if (found && result.victim != nullptr) bump(self.steals);
  return result;
}

bool has_queued_work(const master& self) noexcept {
  return self.next.load(relaxed) != nullptr || self.bound_count.load(relaxed) != 0 ||
         self.guest_is_ready.load(relaxed) ||
         std::ranges::any_of(std::span(self.order).first(self.local_queues),
                             [](const run_queue* each) { return each->size->load(relaxed) != 0; });
}

bool spins_on(master& self, duration waited) noexcept {
  const instant timer = self.runtime.timers.hint();
  if (has_queued_work(self) || has_offers(self) || self.overdue.load(relaxed) ||
      (timer != never && timer <= self.runtime.pilot->now()) ||
      waited > (self.runtime.driver_picks ? search_time : longest_spin)) {
    return false;
  }
  if (waited <= search_time) {
    self.runtime.pilot->linger(self.runtime.simulated ? waited / 4 + 100ns : 0ns);
    return true;
  }
  // The other may be waiting for this very processor, or there may be better things to do.
  std::this_thread::yield();
  return !sees_work(self);
}

bool sees_own_work(const master& self) noexcept {
  return self.bound_count.load(relaxed) != 0 || is_invited(self);
}

bool sees_work(master& self) noexcept {
  const auto holds_work = [](const master* each) {
    return has_offers(*each) || each->next.load(relaxed) != nullptr;
  };
  return sees_own_work(self) || std::ranges::any_of(self.order, [&](const run_queue* queue) {
           return (queue->size->load(relaxed) != 0 && !stays_away(self, *queue)) ||
                  std::ranges::any_of(queue->residents, holds_work);
         });
}

}  // namespace vms::core
