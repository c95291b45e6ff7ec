#pragma once

#include <cstdint>
#include <string>
#include <vector>

#include <vms/options.hpp>
#include <vms/plugin/abi.h>

namespace vms {

/// A machine, and where a runtime would put its masters on it.
struct topology {
  struct master {
    int cpu;      ///< The operating system's number for its hardware thread.
    int node;     ///< An index into `nodes`.
    int package;  ///< Its socket.
    int cache;    ///< Equal for masters that share a last-level cache.
    int kind;     ///< 0 for the fastest kind of core, then 1 and so on.
  };
  struct numa_node {
    int os_index;
    std::uint64_t memory_bytes;
    std::vector<int> distances;  ///< To each node; 10 is local.
  };

  std::vector<master> masters;
  std::vector<numa_node> nodes;
  int physical_cores = 0;    ///< That the process may use.
  int hardware_threads = 0;  ///< That the process may use.
  bool pinned = false;
};

namespace detail {
VMS_API topology read_topology(const std::string& source, const options& chosen, std::size_t size);
}  // namespace detail

/// Reads this machine or, if `source` is not empty, an hwloc XML file or synthetic string. Starts
/// no runtime. Throws usage_error if the source or an option is bad.
inline topology read_topology(const std::string& source = {}, const options& chosen = {}) {
  return detail::read_topology(source, chosen, sizeof chosen);
}

}  // namespace vms
