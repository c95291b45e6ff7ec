#include "check/happens_before.hpp"

#include <algorithm>

namespace vms::core {
namespace {

bool acquires(std::memory_order order) noexcept {
  return order != std::memory_order_relaxed && order != std::memory_order_release;
}

bool releases(std::memory_order order) noexcept { return order >= std::memory_order_release; }

}  // namespace

happens_before::timeline& happens_before::timeline_of(std::uint32_t actor) {
  while (timelines_.size() <= actor) {
    timelines_.push_back({clock(&memory_), clock(&memory_), clock(&memory_)});
  }
  return timelines_[actor];
}

bool happens_before::precedes(epoch earlier, std::uint32_t actor) {
  if (earlier.actor == actor) return true;
  const clock& known = timeline_of(actor).known;
  const auto found = std::ranges::lower_bound(known, earlier.actor, {}, &epoch::actor);
  return found != known.end() && found->actor == earlier.actor && found->time >= earlier.time;
}

void happens_before::merge(clock& into, const clock& from) {
  if (from.empty()) return;
  merged_.clear();
  auto own = into.begin();
  for (epoch each : from) {
    for (; own != into.end() && own->actor < each.actor; ++own) merged_.push_back(*own);
    if (own != into.end() && own->actor == each.actor) each.time = std::max(each.time, own++->time);
    merged_.push_back(each);
  }
  merged_.insert(merged_.end(), own, into.end());
  into = merged_;
}

const happens_before::clock& happens_before::close_epoch(std::uint32_t actor) {
  timeline& own = timeline_of(actor);
  auto place = std::ranges::lower_bound(own.known, actor, {}, &epoch::actor);
  if (place == own.known.end() || place->actor != actor)
    place = own.known.insert(place, {actor, 0});
  place->time = own.time++;
  return own.known;
}

void happens_before::add_everything(clock& into) {
  into.clear();
  for (std::uint32_t actor = 0; actor < timelines_.size(); ++actor) {
    into.push_back({actor, timelines_[actor].time++});
  }
}

void happens_before::acquire(std::uint32_t actor, std::uintptr_t address) {
  atomic(actor, address, detail::atomic_kind::load, std::memory_order_acquire);
}

void happens_before::release(std::uint32_t actor, std::uintptr_t address) {
  merge(released_[address], close_epoch(actor));
}

void happens_before::atomic(std::uint32_t actor, std::uintptr_t address, detail::atomic_kind kind,
                            std::memory_order order) {
  timeline& own = timeline_of(actor);
  if (const auto found = released_.find(address); found != released_.end()) {
    // A store ends a release sequence, and an update continues it.
    if (kind == detail::atomic_kind::store) {
      found->second.clear();
    } else {
      merge(acquires(order) ? own.known : own.glimpsed, found->second);
    }
  }
  if (kind == detail::atomic_kind::load) return;
  merge(released_[address], releases(order) ? close_epoch(actor) : own.fenced);
}

void happens_before::fence(std::uint32_t actor, std::memory_order order) {
  timeline& own = timeline_of(actor);
  if (acquires(order)) merge(own.known, own.glimpsed);
  if (releases(order)) own.fenced = close_epoch(actor);
}

void happens_before::retire(std::uint32_t actor) {
  timeline& own = timeline_of(actor);
  for (clock* const each : {&own.known, &own.fenced, &own.glimpsed}) *each = clock(&memory_);
}

}  // namespace vms::core
