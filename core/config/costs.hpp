#pragma once

#include "base/time.hpp"

namespace vms::core {

/// What the simulator charges, in nanoseconds within one NUMA node. All but the first two grow in
/// proportion to the distance between nodes.
struct costs {
  duration request = 10ns;    // A handler or scheduler call, under its lock.
  duration dispatch = 20ns;   // Giving a core to a unit.
  duration transfer = 100ns;  // Taking a lock that another core held last.
  duration steal = 500ns;
  duration migration = 300ns;   // Resuming a VP on another core.
  duration wake = 10us;         // Before a core that has gone to sleep looks for work.
  duration remote_kib = 100ns;  // For each KiB of declared data at twice the local distance.

  /// From VMS_COSTS, such as "steal=800,wake=0". Throws usage_error.
  static costs from_environment();
};

}  // namespace vms::core
