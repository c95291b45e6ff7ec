// Memory that lies on chosen NUMA nodes. Nodes are numbered from 0, as `vms topology` shows them.
#pragma once

#include <cstddef>
#include <memory_resource>

#include <vms/plugin/abi.h>

namespace vms {

/// How many NUMA nodes the runtime's machine has, real or simulated.
VMS_API int node_count();

/// Hands out whole pages, so put a std::pmr pool over it for small objects. Thread-safe. Allocating
/// throws resource_error if the system refuses; a node that is full or has no memory spills over.
class VMS_API numa_resource final : public std::pmr::memory_resource {
 public:
  /// All on one node. Throws usage_error if there is no such node.
  static numa_resource on_node(int node);
  /// Pages go in turn to the nodes that have cores.
  static numa_resource interleaved();
  /// Pages go in turn to every node, even to CXL or high-bandwidth memory that has no cores.
  static numa_resource interleaved_on_all();
  /// Each allocation is cut into one run of pages for each node, in order.
  static numa_resource blocked();

  /// Where the byte at `offset` of an allocation of `size` bytes lies. It is -1 for `interleaved`,
  /// and -2 for `interleaved_on_all`.
  [[nodiscard]] int node_of(std::size_t offset, std::size_t size) const noexcept;

 private:
  numa_resource(int node, int nodes) noexcept : node_(node), nodes_(nodes) {}

  void* do_allocate(std::size_t bytes, std::size_t alignment) override;
  void do_deallocate(void* block, std::size_t bytes, std::size_t alignment) override;
  [[nodiscard]] bool do_is_equal(const memory_resource& other) const noexcept override;

  int node_;
  int nodes_;
};

/// Says that the running VP or task uses `bytes` that lie on `node`. The simulator charges for
/// remote ones and traces count them; otherwise it does nothing. Never blocks.
VMS_API void declare_access(int node, std::size_t bytes) noexcept;

}  // namespace vms
