// The asynchronous heap: blocks of bytes that any task may read and write at any time.
#pragma once

#include <array>
#include <cstdlib>
#include <memory>
#include <mutex>
#include <span>
#include <unordered_map>

#include "language/error.hpp"
#include "language/value.hpp"

namespace vms::script {

struct heap_block {
  integer descriptor = 0;
  std::size_t size = 0;
  std::unique_ptr<char, void (*)(void*)> bytes{nullptr, &std::free};
  const void* creator = nullptr;
  std::atomic<bool> deleted{false};

  /// `count` units of `unit` bytes, from the unit numbered `first`. Throws fault.
  [[nodiscard]] char* range(integer first, integer count, std::size_t unit) const {
    const auto units = static_cast<integer>(size / unit);
    if (first < 0 || count < 0 || first > units - count) refuse(first, unit);
    return bytes.get() + first * unit;
  }

 private:
  [[noreturn]] void refuse(integer first, std::size_t unit) const;
};

/// Descriptors are never used twice, and a block outlives the tasks that hold it, so no race in a
/// script reaches freed memory.
class heap {
 public:
  /// A block of zeros, or null if there is no room.
  std::shared_ptr<heap_block> create(std::size_t size, const void* creator);
  /// Throws fault.
  std::shared_ptr<heap_block> find(integer descriptor);
  void erase(heap_block& block);

 private:
  std::mutex guard_;  // Never held across a switch.
  std::unordered_map<integer, std::shared_ptr<heap_block>> blocks_;
  integer created_ = 0;
};

/// The blocks that one task used last, which it finds again with no lock.
class heap_cache {
 public:
  heap_block& find(heap& in, integer descriptor) {
    std::shared_ptr<heap_block>& known = line(descriptor);
    if (!known || known->descriptor != descriptor ||
        known->deleted.load(std::memory_order_relaxed)) {
      known = in.find(descriptor);
    }
    return *known;
  }
  void forget(integer descriptor) { line(descriptor).reset(); }

 private:
  std::shared_ptr<heap_block>& line(integer descriptor) {
    return recent_[static_cast<std::size_t>(descriptor) % recent_.size()];
  }

  std::array<std::shared_ptr<heap_block>, 13> recent_;
};

}  // namespace vms::script
