#pragma once

#include <vms/plugin/scheduler.hpp>

namespace vms::schedulers {

/// The core that a unit asks for, or else the one that made it ready, or the one that it last ran
/// on.
inline int nearby_core(const plugin::unit& ready, int core, int cores) {
  if (ready.hints.preferred_core != plugin::none) return ready.hints.preferred_core % cores;
  if (core != plugin::none) return core;
  return ready.last_core != plugin::none ? ready.last_core : 0;
}

}  // namespace vms::schedulers
