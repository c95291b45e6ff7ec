// The order that synchronisation gives to what VPs do, kept in vector clocks.
#pragma once

#include <atomic>
#include <cstdint>
#include <deque>
#include <map>
#include <memory_resource>
#include <vector>

#include "base/probe.hpp"

namespace vms::core {

/// A stretch of one actor's work, between two of its releases.
struct epoch {
  std::uint32_t actor;
  std::uint32_t time;
};

/// Erases the entries of a map whose addresses lie in a range.
template <class Map>
void erase_range(Map& by_address, std::uintptr_t first, std::size_t size) {
  by_address.erase(by_address.lower_bound(first), by_address.lower_bound(first + size));
}

class happens_before {
 public:
  explicit happens_before(std::pmr::memory_resource& memory)
      : memory_(memory), released_(&memory), merged_(&memory) {}

  epoch now(std::uint32_t actor) { return {actor, timeline_of(actor).time}; }
  bool precedes(epoch earlier, std::uint32_t actor);

  void acquire(std::uint32_t actor, std::uintptr_t address);
  void release(std::uint32_t actor, std::uintptr_t address);
  void atomic(std::uint32_t actor, std::uintptr_t address, detail::atomic_kind kind,
              std::memory_order order);
  void fence(std::uint32_t actor, std::memory_order order);
  /// Whoever acquires `to` gets what has been released to `from`.
  void pass_on(std::uintptr_t from, std::uintptr_t to) { merge(released_[to], released_[from]); }

  /// For an order that cannot be seen: assumes that all which has been done comes first.
  void release_everything(std::uintptr_t address) { add_everything(released_[address]); }

  void forget(std::uintptr_t first, std::size_t size) { erase_range(released_, first, size); }
  /// It will do no more.
  void retire(std::uint32_t actor);

 private:
  using clock = std::pmr::vector<epoch>;  // By actor. Most know of few others.

  struct timeline {
    clock known;
    clock fenced;    // What its last release fence lets a relaxed store pass on.
    clock glimpsed;  // What its relaxed loads have read, for its next acquire fence.
    std::uint32_t time = 1;
  };

  timeline& timeline_of(std::uint32_t actor);
  /// Ends the actor's epoch, and returns what it knows with that.
  const clock& close_epoch(std::uint32_t actor);
  void merge(clock& into, const clock& from);
  void add_everything(clock& into);

  std::pmr::memory_resource& memory_;
  std::deque<timeline> timelines_;
  std::pmr::map<std::uintptr_t, clock> released_;
  clock merged_;
};

}  // namespace vms::core
