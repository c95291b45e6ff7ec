#include "memory/placements.hpp"

#include <map>
#include <mutex>

namespace vms::core {
namespace {

struct placement {
  std::size_t bytes;
  numa_resource by;
};

std::mutex placements_lock;
std::map<std::uintptr_t, placement>* placements = nullptr;  // Static destructors may free memory.

}  // namespace

void note_placement(const std::byte* first, std::size_t bytes, const numa_resource& by) {
  const std::lock_guard guard(placements_lock);
  if (placements == nullptr) placements = new std::map<std::uintptr_t, placement>;
  placements->insert_or_assign(reinterpret_cast<std::uintptr_t>(first), placement{bytes, by});
}

void forget_placement(const void* first) noexcept {
  const std::lock_guard guard(placements_lock);
  if (placements != nullptr) placements->erase(reinterpret_cast<std::uintptr_t>(first));
}

std::optional<int> placed_node(std::uintptr_t address) noexcept {
  const std::lock_guard guard(placements_lock);
  if (placements == nullptr) return std::nullopt;
  const auto after = placements->upper_bound(address);
  if (after == placements->begin()) return std::nullopt;
  const auto& [first, found] = *std::prev(after);
  if (address - first >= found.bytes) return std::nullopt;
  return found.by.node_of(address - first, found.bytes);
}

}  // namespace vms::core
