#include "machine/heap.hpp"

#include <algorithm>

namespace vms::script {

void heap_block::refuse(integer first, std::size_t unit) const {
  throw fault(error_code::heap_range,
              "the access at offset " + std::to_string(first) +
                  (unit == 1 ? "" : ", in units of " + std::to_string(unit) + " bytes,") +
                  " leaves a heap block of " + std::to_string(size) + " bytes");
}

std::shared_ptr<heap_block> heap::create(std::size_t size, const void* creator) {
  auto made = std::make_shared<heap_block>();
  made->bytes.reset(static_cast<char*>(std::calloc(std::max<std::size_t>(size, 1), 1)));
  if (!made->bytes) return nullptr;
  made->size = size;
  made->creator = creator;
  const std::lock_guard held(guard_);
  // Far from the small numbers that a mistake is likely to pass.
  made->descriptor = (integer{1} << 32U) + 8 * ++created_;
  return blocks_[made->descriptor] = made;
}

std::shared_ptr<heap_block> heap::find(integer descriptor) {
  const std::lock_guard held(guard_);
  const auto found = blocks_.find(descriptor);
  if (found != blocks_.end()) return found->second;
  throw fault(error_code::heap_descriptor,
              "bad heap descriptor: its block was deleted, or never created");
}

void heap::erase(heap_block& block) {
  block.deleted.store(true, std::memory_order_relaxed);
  const std::lock_guard held(guard_);
  blocks_.erase(integer{block.descriptor});
}

}  // namespace vms::script
