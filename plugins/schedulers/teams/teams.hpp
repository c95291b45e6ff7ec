// SELSYN-C's processor teams. A program starts with every core in one team, and each parallel call
// divides its team among its branches, until a team has one core.
#pragma once

#include <algorithm>
#include <cstdint>
#include <vector>

#include <vms/plugin/scheduler.hpp>

#include "../support/frugal_queue.hpp"

namespace vms::teams {

using plugin::none;
using plugin::unit;
using schedulers::frugal_queue;

enum class division { even, weighted };

/// Consecutive cores, of which the first leads. It is kept in a unit's tag.
struct team {
  int leader;
  int size;

  static team of(const unit& member, int cores) {
    if (member.tag == 0) return {0, cores};
    return {static_cast<int>(member.tag >> 16U), static_cast<int>(member.tag & 0xFFFFU)};
  }
  [[nodiscard]] std::uint64_t tag() const {
    return static_cast<std::uint64_t>(leader << 16 | size);
  }

  /// The part for a branch that has the fraction `share` of a call, after `before`. Each branch
  /// gets a core of its own where the team is large enough, and otherwise shares one.
  [[nodiscard]] team part(int branch, int branches, double before, double share) const {
    const auto boundary = [&](int index, double fraction) {
      // The excess over a half makes two float sums for one boundary round the same way.
      const auto nearest = static_cast<int>(fraction * size + 0.501);
      return size < branches ? nearest : std::clamp(nearest, index, size - (branches - index));
    };
    const int begin = boundary(branch, before);
    const int end = boundary(branch + 1, before + share);
    if (begin < end) return {leader + begin, end - begin};
    const int shared = size < branches ? static_cast<int>((before + share / 2) * size) : begin;
    return {leader + std::min(shared, size - 1), 1};
  }
};

/// Teams that keep to their own cores.
template <division Division>
class scheduler {
 public:
  explicit scheduler(plugin::machine where)
      : cores_(where.cores()), turns_(cores_), queues_(cores_) {}

  [[nodiscard]] int queue_count() const { return cores_; }
  static std::vector<int> search_order(int core) { return {core}; }

  int place(unit& ready, int core) {
    if (has_run(ready) && ready.last_core != none) return ready.last_core;
    const team whole = team::of(ready, cores_);
    if (!is_branch(ready)) {
      if (ready.hints.preferred_core != none) return ready.hints.preferred_core % cores_;
      if (core == none) return whole.leader;
    }
    if (whole.size == 1 && core != none) return core;
    if (!is_branch(ready)) return whole.leader + static_cast<int>(++turns_[core] % whole.size);

    const vms_hints& call = ready.hints;
    const double equal = 1.0 / call.branches;
    const team part = Division == division::even
                          ? whole.part(call.branch, call.branches, call.branch * equal, equal)
                          : whole.part(call.branch, call.branches, call.share_before, call.share);
    ready.tag = part.tag();
    return part.leader;
  }

  void push(int queue, unit& ready) { queues_[queue].push(ready); }

  unit* pop(int queue, int core) {
    return queue == core ? queues_[queue].pop(frugal_queue::child::newest) : queues_[queue].steal();
  }

  bool retract(int queue, unit& child, int core) {
    if (is_branch(child) && queue != core) return false;
    queues_[queue].remove(child);
    return true;
  }

 private:
  static bool has_run(const unit& ready) {
    return ready.reason == VMS_WOKEN || ready.reason == VMS_YIELDED;
  }
  static bool is_branch(const unit& ready) { return ready.hints.branches != 0 && !has_run(ready); }

  int cores_;
  plugin::one_each<unsigned> turns_;
  plugin::one_each<frugal_queue> queues_;
};

}  // namespace vms::teams
