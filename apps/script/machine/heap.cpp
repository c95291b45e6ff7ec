#include "machine/heap.hpp"

namespace vms::script {

void heap_block::refuse(std::size_t skipped, integer first, std::size_t unit) const {
  throw fault(error_code::heap_range,
              "the access at offset " + std::to_string(first) +
                  (skipped == 0 ? "" : " from byte " + std::to_string(skipped)) +
                  (unit == 1 ? "" : ", in units of " + std::to_string(unit) + " bytes,") +
                  " leaves a heap block of " + std::to_string(size) + " bytes");
}

std::shared_ptr<heap_block> heap::create(std::size_t size, const void* creator) {
  auto made = std::make_shared<heap_block>();
  made->size = size;
  made->creator = creator;
  const std::lock_guard held(guard_);
  made->bytes = memory_.take(size);
  if (!made->bytes) return nullptr;
  return blocks_[made->start()] = made;
}

std::shared_ptr<heap_block> heap::find(integer address) {
  const std::lock_guard held(guard_);
  const auto below = blocks_.lower_bound(address);
  if (below != blocks_.end() && below->second->is_named_by(address)) return below->second;
  throw fault(error_code::heap_descriptor,
              "bad heap descriptor: the address is outside every block, or its block was deleted");
}

void heap::erase(heap_block& block) {
  block.deleted.store(true, std::memory_order_relaxed);
  const std::lock_guard held(guard_);
  blocks_.erase(block.start());
}

heap_block& heap_cache::search(heap& in, integer address, std::shared_ptr<heap_block>& line) {
  for (const std::shared_ptr<heap_block>& other : recent_) {
    if (other && other->is_named_by(address)) return *other;
  }
  // What it displaces stays at hand, since two blocks in use may share a line.
  if (line) line.swap(recent_[displaced_++ % lines]);
  line = in.find(address);
  return *line;
}

void heap_cache::forget(const heap_block* block) {
  for (std::shared_ptr<heap_block>& line : recent_) {
    if (line.get() == block) line.reset();
  }
}

}  // namespace vms::script
