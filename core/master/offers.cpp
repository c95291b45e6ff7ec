#include "master/offers.hpp"

#include <algorithm>
#include <array>
#include <functional>
#include <new>

#include <vms/plugin/request.hpp>

#include "base/sanitizers.hpp"
#include "master/engine.hpp"
#include "master/forks.hpp"

namespace vms::core {
namespace {

using detail::offer_slot;
constexpr std::size_t least_capacity = 2048;
constexpr duration offer_delay = 1200ns;
constexpr std::size_t least_for_batch = 32;
constexpr std::uint32_t forks_for_a_steal = 32;

/// Under the lock, after the owner has taken an offer back.
void forget_seen_above_tail(master& self) noexcept {
  self.seen_end = std::min(self.seen_end, self.tail.load(relaxed), std::less<>());
}

/// Moves the offers to the bottom of a buffer that is at least twice their number.
void make_room(master& self) {
  const unwatched_scope unwatched;
  const auto count = [&] { return self.tail.load(relaxed) - self.head.load(relaxed); };
  const std::size_t wanted = std::max(least_capacity, 2 * static_cast<std::size_t>(count()) + 2);
  decltype(self.offers) larger(wanted > self.offers.size() ? 2 * wanted : 0);

  self.lock.lock_as_owner();
  if (!larger.empty()) self.offers.swap(larger);
  offer_slot* to = self.offers.data() + 1;
  for (offer_slot* from = self.head.load(relaxed); from != self.tail.load(relaxed); ++from) {
    (to++)->store(from->load(relaxed), relaxed);
  }
  self.head.store(self.offers.data() + 1, relaxed);
  self.tail.store(to, relaxed);
  self.seen_end = nullptr;
  self.end = self.offers.data() + self.offers.size();
  self.lock.unlock_as_owner();
}

// The lowest bit of a slot says that the task has a home, and so that its hints can be read.
vms_unit* as_slot(vms_unit& task) noexcept {
  const std::size_t bit = task.hints.home_node != VMS_NONE ? 1 : 0;
  return reinterpret_cast<vms_unit*>(reinterpret_cast<std::byte*>(&task) + bit);
}
vms_unit* task_in(vms_unit* slot) noexcept {
  const std::uintptr_t bit = reinterpret_cast<std::uintptr_t>(slot) % 2;
  return reinterpret_cast<vms_unit*>(reinterpret_cast<std::byte*>(slot) - bit);
}

vms_unit* mark(vms_unit* slot) noexcept {
  if (slot == nullptr) return nullptr;
  vms_unit* const task = task_in(slot);
  if (task == slot) task->reason = bare_offer;
  return task;
}

/// Under the lock. Clearing the slot keeps the owner from mistaking it for a live offer.
vms_unit* take_oldest(master& from) noexcept {
  offer_slot* const oldest = from.head.load(relaxed);
  if (oldest >= from.tail.load(std::memory_order_acquire)) return nullptr;
  vms_unit* const task = oldest->load(relaxed);
  oldest->store(nullptr, relaxed);
  from.head.store(oldest + 1, relaxed);
  return task;
}

template <class Predicate>
vms_unit* pop_newest_if(master& self, Predicate wanted) noexcept {
  if (!has_offers(self)) return nullptr;
  self.lock.lock_as_owner();
  offer_slot* const newest = self.tail.load(relaxed) - 1;
  vms_unit* task = newest->load(relaxed);
  if (task != nullptr && wanted(task_in(task))) {
    self.tail.store(newest, relaxed);
    forget_seen_above_tail(self);
  } else {
    task = nullptr;
  }
  self.lock.unlock_as_owner();
  return task;
}

}  // namespace

void reserve_offers(master& self) { make_room(self); }

bool push_offer(master& self, vms_unit& task) noexcept {
  try {
    if (!can_offer(self)) make_room(self);
  } catch (const std::bad_alloc&) {
    return false;
  }
  offer(self, as_slot(task));
  return true;
}

bool take_back_offer(vms_unit& task) noexcept {
  return pop_newest_if(this_master(), [&](const vms_unit* newest) { return newest == &task; }) !=
         nullptr;
}

vms_unit* pop_newest_offer(master& self) noexcept {
  return mark(pop_newest_if(self, [](const vms_unit*) { return true; }));
}

vms_unit* pop_oldest_offer(master& self) noexcept {
  if (!has_offers(self)) return nullptr;
  self.lock.lock_as_owner();
  vms_unit* const task = take_oldest(self);
  self.lock.unlock_as_owner();
  return mark(task);
}

stolen_offers steal_offers(master& self, master& victim, std::size_t most) noexcept {
  const bool was_tracked = victim.shared.load(relaxed);
  victim.lock.lock_as_visitor();
  const auto oldest_is_seen = [&] {
    return std::less<>()(victim.head.load(relaxed), victim.seen_end);
  };
  // An offer that its owner takes back within a microsecond or so is not worth moving its data for.
  const bool waits = !victim.runtime.driver_picks;
  if (waits && (!was_tracked || !oldest_is_seen())) {
    victim.seen_end = victim.tail.load(relaxed);
    victim.lock.unlock_as_visitor();
    for (const instant until = steady_now() + offer_delay; steady_now() < until;) cpu_relax();
    victim.lock.lock_as_visitor();
  }
  // A recursion has few offers, of which the oldest is half of its work.
  const auto offered = static_cast<std::size_t>(
      std::max<std::ptrdiff_t>(victim.tail.load(relaxed) - victim.head.load(relaxed), 0));
  const auto room = static_cast<std::size_t>(self.end - self.tail.load(relaxed));
  most = offered < least_for_batch ? 1 : std::min({most, offered / 2, room + 1});
  std::array<vms_unit*, most_stolen> taken;
  std::size_t count = 0;
  while (count < most && (!waits || oldest_is_seen()) &&
         (taken[count] = take_oldest(victim)) != nullptr) {
    __builtin_prefetch(taken[count++], 1);
  }
  if (count != 0) grant_forks(victim, forks_for_a_steal);
  victim.lock.unlock_as_visitor();
  if (count == 0) return {};
  grant_forks(self, forks_for_a_steal);
  for (std::size_t left = count; left-- > 1;) offer(self, taken[left]);
  return {mark(taken[0]), count};
}

}  // namespace vms::core

namespace vms::detail {

void announce_offer() noexcept {
  core::master& self = core::this_master();
  self.runtime.pilot->wake_for(*self.order[0]);
}

/// The owner has already lowered the tail, and a thief that did not see that may have the task.
bool take_back_shared() noexcept {
  core::master& self = core::this_master();
  self.lock.lock_as_owner();
  offer_slot* const head = self.head.load(core::relaxed);
  const bool kept = head <= self.tail.load(core::relaxed);
  if (!kept) self.tail.store(head, core::relaxed);
  core::forget_seen_above_tail(self);
  self.lock.unlock_as_owner();
  if (kept) plugin::give_way();
  return kept;
}

vms_unit* take_back_if(bool (*is_mine)(const vms_unit*, const void*) noexcept,
                       const void* key) noexcept {
  plugin::give_way();
  core::master* const self = core::current_master();
  if (self == nullptr) return nullptr;
  return core::task_in(
      core::pop_newest_if(*self, [&](const vms_unit* task) { return is_mine(task, key); }));
}

}  // namespace vms::detail
