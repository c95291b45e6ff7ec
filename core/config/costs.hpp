#pragma once

#include <optional>

#include "base/time.hpp"

namespace vms::core {

/// What the simulator charges. Times hold within one NUMA node, and `transfer`, `steal` and
/// `migration` grow in proportion to the distance between nodes.
struct costs {
  duration request = 10ns;    // A handler or scheduler call, under its lock.
  duration dispatch = 20ns;   // Giving a core to a unit.
  duration transfer = 100ns;  // Taking a lock that another core held last, with what it guards.
  duration steal = 500ns;
  duration migration = 300ns;  // Resuming a VP on another core.
  duration wake = 10us;        // Before a core that has gone to sleep looks for work.
  duration remote_kib{};       // Beside its traffic, for each declared KiB at distance 20.

  // In GB/s, which is bytes a nanosecond. Those that are not given follow from the host's.
  std::optional<double> core_gbs;
  std::optional<double> node_gbs;
  std::optional<double> link_gbs;
  /// The host's `core_gbs` as an earlier run measured it, so that all that are compared share one.
  std::optional<double> host_gbs;

  /// An operation that takes its construct's fast path.
  [[nodiscard]] duration fast_path() const noexcept { return (request + 10ns) / 20; }
  /// The waker's system call.
  [[nodiscard]] duration wake_call() const noexcept { return wake / 5; }
  /// What a running core loses to the `membarrier` of one that goes to sleep.
  [[nodiscard]] duration interrupt() const noexcept { return wake / 10; }

  /// From the machine file that VMS_SIMULATE names, if it names one, and then from VMS_COSTS:
  /// machine files and settings, such as "big.vms,steal=800". Throws usage_error.
  static costs from_environment();
};

}  // namespace vms::core
