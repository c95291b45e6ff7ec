#pragma once

#include <vms/plugin/scheduler.hpp>

namespace vms::schedulers {

/// A queue for schedulers that see spawns. Each child that starts may hold a stack, so the queue
/// favours other units, oldest first, and a recursion whose leaves yield stays on few stacks.
/// Nothing starves.
class frugal_queue {
 public:
  /// Which child to start when nothing else is ready. The oldest is likely to be the largest.
  enum class child { oldest, newest };

  [[nodiscard]] bool empty() const { return children_.empty() && others_.empty(); }
  void push(plugin::unit& ready) { list_for(ready).push_back(ready); }
  void remove(plugin::unit& member) { list_for(member).remove(member); }

  plugin::unit* pop(child wanted) {
    if (children_.empty()) return others_.pop_front();
    ++turns_;
    if (turns_ % oldest_child_period == 0) return children_.pop_front();
    if (others_.empty() && wanted == child::oldest) return children_.pop_front();
    if (others_.empty() || turns_ % child_period == 0) return children_.pop_back();
    return others_.pop_front();
  }

  /// For another core, which gains most from the oldest child.
  plugin::unit* steal() { return (children_.empty() ? others_ : children_).pop_front(); }

 private:
  static constexpr unsigned child_period = 32;
  static constexpr unsigned oldest_child_period = 4096;

  plugin::unit_list& list_for(const plugin::unit& ready) {
    return ready.reason == VMS_OFFERED ? children_ : others_;
  }

  plugin::unit_list children_;
  plugin::unit_list others_;
  unsigned turns_ = 0;
};

}  // namespace vms::schedulers
