// What hwloc says about a machine, reduced to what VMS uses.
#pragma once

#include <string>
#include <vector>

#include <vms/topology.hpp>

namespace vms::core {

struct hardware_thread {
  topology::master place;
  int core;                          // Equal for the threads of one physical core.
  int near_cache;                    // Equal for threads that share a second-level cache.
  std::size_t near_cache_bytes = 0;  // Zero if unknown.
  std::size_t last_cache_bytes = 0;
};

struct hardware {
  std::vector<hardware_thread> threads;    // Neighbours are next to each other.
  std::vector<topology::numa_node> nodes;  // Never empty.

  /// Whether it is some thread's own node, unlike CXL or high-bandwidth memory. If no threads are
  /// known, every node is.
  [[nodiscard]] bool has_cores(int node) const noexcept;
};

/// Read once. It has no threads if hwloc cannot tell.
const hardware& this_machine();

/// From an XML file or a synthetic string. Throws usage_error.
hardware described_machine(const std::string& source);

}  // namespace vms::core
