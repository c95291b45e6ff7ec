#include <sys/mman.h>

#include <algorithm>
#include <string>
#include <vector>

#include <vms/error.hpp>
#include <vms/numa.hpp>
#include <vms/plugin/task.hpp>

#include "base/text.hpp"
#include "machine/hardware.hpp"
#include "memory/pages.hpp"
#include "memory/placements.hpp"

namespace vms {
namespace {

constexpr int by_page = -1;
constexpr int by_page_on_all = -2;
constexpr int by_block = -3;

/// Under simulation the nodes are not this machine's, and memory is left where it falls.
bool nodes_are_real() { return core::environment("VMS_SIMULATE").empty(); }

std::size_t whole_pages(std::size_t bytes) noexcept {
  return (std::max<std::size_t>(bytes, 1) - 1) / core::page_size() + 1;
}

std::size_t block_size(std::size_t bytes, int nodes) noexcept {
  return ((whole_pages(bytes) - 1) / static_cast<std::size_t>(nodes) + 1) * core::page_size();
}

}  // namespace

int node_count() {
  if (nodes_are_real()) return static_cast<int>(core::this_machine().nodes.size());
  static const auto simulated =
      core::described_machine(core::environment("VMS_SIMULATE")).nodes.size();
  return static_cast<int>(simulated);
}

numa_resource numa_resource::on_node(int node) {
  const int nodes = node_count();
  if (node < 0 || node >= nodes) {
    throw usage_error("there is no NUMA node " + std::to_string(node) +
                      "; this machine's are 0 to " + std::to_string(nodes - 1));
  }
  return {node, nodes};
}

numa_resource numa_resource::interleaved() { return {by_page, node_count()}; }
numa_resource numa_resource::interleaved_on_all() { return {by_page_on_all, node_count()}; }
numa_resource numa_resource::blocked() { return {by_block, node_count()}; }

int numa_resource::node_of(std::size_t offset, std::size_t size) const noexcept {
  if (node_ != by_block) return node_;
  return static_cast<int>(
      std::min(offset / block_size(size, nodes_), static_cast<std::size_t>(nodes_ - 1)));
}

void* numa_resource::do_allocate(std::size_t bytes, std::size_t alignment) {
  const std::size_t page = core::page_size();
  const std::size_t slack = std::max(alignment, page) - page;
  if (bytes > PTRDIFF_MAX - slack) throw std::bad_alloc();
  const std::size_t size = whole_pages(bytes) * page;
  std::byte* const mapped = core::map_pages(size + slack, "a numa_resource");
  const std::size_t skipped = -reinterpret_cast<std::uintptr_t>(mapped) % (slack + page);
  std::byte* const first = mapped + skipped;
  if (skipped != 0) munmap(mapped, skipped);
  if (skipped != slack) munmap(first + size, slack - skipped);
  if (nodes_ == 1) return first;
  if (!nodes_are_real()) {
    core::note_placement(first, size, *this);
    return first;
  }

  const core::hardware& machine = core::this_machine();
  std::vector<int> os_nodes;
  for (int node = 0; node < nodes_; ++node) {
    if (node_ != by_page || machine.has_cores(node))
      os_nodes.push_back(machine.nodes[node].os_index);
  }
  if (node_ == by_page || node_ == by_page_on_all) {
    core::place_pages(first, size, os_nodes);
    return first;
  }
  const std::size_t run = node_ == by_block ? block_size(size, nodes_) : size;
  for (std::size_t offset = 0; offset < size; offset += run) {
    core::place_pages(
        first + offset, std::min(run, size - offset),
        std::span(os_nodes).subspan(static_cast<std::size_t>(node_of(offset, size)), 1));
  }
  return first;
}

void numa_resource::do_deallocate(void* block, std::size_t bytes, std::size_t /*alignment*/) {
  if (nodes_ > 1) core::forget_placement(block);
  munmap(block, whole_pages(bytes) * core::page_size());
}

bool numa_resource::do_is_equal(const memory_resource& other) const noexcept {
  const auto* const same = dynamic_cast<const numa_resource*>(&other);
  return same != nullptr && same->node_ == node_;
}

}  // namespace vms
