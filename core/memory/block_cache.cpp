#include "memory/block_cache.hpp"

#include <mutex>
#include <utility>

#include "base/spinlock.hpp"

namespace vms::core {
namespace {

using block = block_cache::block;

/// Full batches on their way from masters that free blocks to masters that allocate them.
struct alignas(64) depot {
  static constexpr unsigned capacity = 64;
  spinlock lock;
  block* batches = nullptr;
  unsigned count = 0;

  block* take() noexcept {
    const std::lock_guard guard(lock);
    if (batches == nullptr) return nullptr;
    --count;
    return std::exchange(batches, batches->next_batch);
  }
  bool put(block* batch) noexcept {
    const std::lock_guard guard(lock);
    if (count == capacity) return false;
    ++count;
    batch->next_batch = std::exchange(batches, batch);
    return true;
  }
};

std::array<std::array<depot, block_cache::classes>, 16> depots;

depot& depot_for(int node, std::size_t size_class) noexcept {
  return depots[static_cast<std::size_t>(node) % depots.size()][size_class];
}

void free_all(block* first) noexcept {
  while (first != nullptr) ::operator delete(std::exchange(first, first->next));
}

}  // namespace

block_cache::~block_cache() {
  for (const list& each : lists_) {
    free_all(each.first);
    free_all(each.full_batch);
  }
}

bool block_cache::refill(std::size_t size_class) noexcept {
  list& empty = lists_[size_class];
  empty.first = std::exchange(empty.full_batch, nullptr);
  if (empty.first == nullptr) empty.first = depot_for(node_, size_class).take();
  if (empty.first != nullptr) empty.count = batch;
  return empty.first != nullptr;
}

void block_cache::spill(std::size_t size_class) noexcept {
  list& full = lists_[size_class];
  block* const older = std::exchange(full.full_batch, std::exchange(full.first, nullptr));
  full.count = 0;
  if (older != nullptr && !depot_for(node_, size_class).put(older)) free_all(older);
}

void block_cache::trim() noexcept {
  for (auto& node : depots) {
    for (depot& each : node) {
      while (block* const taken = each.take()) free_all(taken);
    }
  }
}

}  // namespace vms::core
