// The unit in which the simulator follows memory, and what it knows of each.
#pragma once

#include <array>
#include <cstddef>
#include <cstdint>

namespace vms::core {

/// Following single pages would slow a program several times as much.
inline constexpr std::size_t block_bytes = std::size_t{64} << 10U;

/// An address over `block_bytes`.
using block_id = std::uint32_t;

inline std::uintptr_t address_of(block_id block) noexcept { return block * block_bytes; }

struct block_range {
  block_id first;
  block_id last;
};

enum class block_access : std::uint8_t { unwatched, closed, readable, writable };

/// All zeros for a block of which nothing is known.
struct block_record {
  block_access access;
  std::uint8_t heat;    // How often in a row watching it has cost more than it told.
  bool is_written : 1;  // In the stretch that is being watched.
  bool is_stray : 1;    // It was opened between stretches.
  bool is_recent : 1;   // The cache still has it from the last touch.
  bool is_swept : 1;
  std::uint8_t census;    // The last that counted it.
  std::uint16_t toucher;  // One more than the node that first wrote it.
  std::uint16_t version;  // Changes when all of it is rewritten.
  std::uint16_t seen_by;  // The last node that touched it,
  std::uint32_t seen_at;  // and how many touches there had been.
  std::uint32_t seen_in;  // The last stretch that touched it.
};

/// Lives in zeroed pages, of which it touches only those that it needs.
class block_table {
 public:
  static constexpr std::uintptr_t highest_address = std::uintptr_t{1} << 47U;

  block_record* find(block_id block) noexcept {
    const std::size_t leaf = block < ids ? leaf_of_[block / leaf_size] : 0;
    return leaf != 0 ? &leaves_[leaf - 1][block % leaf_size] : nullptr;
  }
  /// Returns false if the table is full.
  bool make_room_for(block_id block) noexcept {
    if (find(block) != nullptr) return true;
    if (used_ == leaves_.size() || block >= ids) return false;
    leaf_of_[block / leaf_size] = ++used_;
    return true;
  }
  block_record& operator[](block_id block) noexcept {
    return leaves_[leaf_of_[block / leaf_size] - 1][block % leaf_size];
  }

 private:
  static constexpr std::size_t ids = highest_address / block_bytes;
  static constexpr std::size_t leaf_size = 32768;  // For 2 GiB.

  std::array<std::uint8_t, ids / leaf_size> leaf_of_;
  std::uint8_t used_;
  std::array<std::array<block_record, leaf_size>, 128> leaves_;
};

/// A vector that never allocates. It too starts as zeroed pages.
template <class T, std::size_t Capacity>
class fixed_list {
 public:
  [[nodiscard]] bool is_full() const noexcept { return size_ == Capacity; }
  [[nodiscard]] std::size_t size() const noexcept { return size_; }
  void push_back(const T& added) noexcept { items_[size_++] = added; }
  void end_at(const T* last) noexcept { size_ = static_cast<std::size_t>(last - items_.data()); }
  void clear() noexcept { size_ = 0; }
  T* begin() noexcept { return items_.data(); }
  T* end() noexcept { return items_.data() + size_; }

 private:
  std::size_t size_;
  std::array<T, Capacity> items_;
};

}  // namespace vms::core
