#include "support/homes.hpp"

#include <set>
#include <vector>

#include <vms/numa.hpp>
#include <vms/topology.hpp>

#include "support/workload.hpp"

namespace vms::workload {
namespace {

struct nodes_in_use {
  nodes_in_use() {
    std::set<int> seen;
    for (const topology::master& each : machine().masters) seen.insert(each.node);
    numbers.assign(seen.begin(), seen.end());
    for (const int node : numbers) memories.push_back(numa_resource::on_node(node));
  }

  std::vector<int> numbers;
  std::vector<numa_resource> memories;
  numa_resource blocked = numa_resource::blocked();
};

nodes_in_use& nodes() {
  static nodes_in_use found;
  return found;
}

}  // namespace

bool has_homes() { return nodes().numbers.size() > 1; }

std::pmr::memory_resource& blocked_memory() {
  return has_homes() ? nodes().blocked : nodes().memories[0];
}

std::optional<int> blocked_home(std::int64_t part, std::int64_t count) {
  if (!has_homes()) return std::nullopt;
  return static_cast<int>((2 * part + 1) * std::ssize(machine().nodes) / (2 * count));
}

std::pmr::memory_resource& cyclic_memory(std::int64_t part) {
  return nodes().memories[part % nodes().memories.size()];
}

std::optional<int> cyclic_home(std::int64_t part) {
  if (!has_homes()) return std::nullopt;
  return nodes().numbers[part % nodes().numbers.size()];
}

}  // namespace vms::workload
