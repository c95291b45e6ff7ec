// The asynchronous heap: blocks of bytes that any task may read and write at any time. A script
// names a block by any address from its start to its end.
#pragma once

#include <array>
#include <map>
#include <memory>
#include <mutex>

#include "language/error.hpp"
#include "language/value.hpp"
#include "machine/address_space.hpp"

namespace vms::script {

struct heap_block {
  std::size_t size = 0;
  std::shared_ptr<char> bytes;
  const void* creator = nullptr;
  std::atomic<bool> deleted{false};

  [[nodiscard]] integer start() const { return reinterpret_cast<integer>(bytes.get()); }
  /// Past `size` for an address outside the block.
  [[nodiscard]] std::size_t distance_to(integer address) const {
    return static_cast<std::size_t>(address) - static_cast<std::size_t>(start());
  }
  [[nodiscard]] bool is_named_by(integer address) const {
    return distance_to(address) <= size && !deleted.load(std::memory_order_relaxed);
  }

  /// `count` units of `unit` bytes, starting `first` units from an address in it. Throws fault.
  [[nodiscard]] char* range(integer address, integer first, integer count, std::size_t unit) const {
    const std::size_t skipped = distance_to(address);
    const auto before = static_cast<integer>(skipped / unit);
    const auto after = static_cast<integer>((size - skipped) / unit);
    if (first < -before || count < 0 || first > after - count) refuse(skipped, first, unit);
    return bytes.get() + skipped + first * static_cast<integer>(unit);
  }

 private:
  [[noreturn]] void refuse(std::size_t skipped, integer first, std::size_t unit) const;
};

/// Addresses are never used twice, and a block outlives the tasks that hold it, so no race in a
/// script reaches freed memory.
class heap {
 public:
  /// A block of zeros, or null if there is no room.
  std::shared_ptr<heap_block> create(std::size_t size, const void* creator);
  /// Throws fault.
  std::shared_ptr<heap_block> find(integer address);
  void erase(heap_block& block);

 private:
  std::mutex guard_;  // Never held across a switch.
  address_space memory_;
  std::map<integer, std::shared_ptr<heap_block>, std::greater<>> blocks_;  // By their starts.
};

/// The blocks that one task used last, which it finds again with no lock.
class heap_cache {
 public:
  heap_block& find(heap& in, integer address) {
    std::shared_ptr<heap_block>& likely = recent_[static_cast<std::size_t>(address) % lines];
    return likely && likely->is_named_by(address) ? *likely : search(in, address, likely);
  }
  void forget(const heap_block* block);

 private:
  heap_block& search(heap& in, integer address, std::shared_ptr<heap_block>& line);

  static constexpr std::size_t lines = 13;
  std::array<std::shared_ptr<heap_block>, lines> recent_;
  std::size_t displaced_ = 0;
};

}  // namespace vms::script
