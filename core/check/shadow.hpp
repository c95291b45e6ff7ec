// The accesses to each byte that a later one could still race with.
#pragma once

#include <cstdint>
#include <map>
#include <memory_resource>
#include <optional>
#include <vector>

#include "check/happens_before.hpp"

namespace vms::core {

enum class access_kind : std::uint8_t { read, atomic_read, atomic_write, write, free };

struct memory_access {
  const void* caller;
  epoch when;
  std::uint32_t frame;  // In the call_tree.
  access_kind kind;
  std::uint8_t bytes = 0;  // One bit for each of its word's.
};

class shadow {
 public:
  shadow(happens_before& order, std::pmr::memory_resource& memory)
      : order_(order), pages_(&memory), blocks_(&memory) {}

  /// Returns an earlier access that this one races with.
  std::optional<memory_access> add(std::uintptr_t first, std::size_t size, memory_access made);
  /// Whether an atomic access to this byte has come since its last plain write.
  [[nodiscard]] bool is_atomic(std::uintptr_t address) const;
  /// Forgets the history of memory that has been allocated, at `when` if an actor did that.
  void renew(std::uintptr_t first, std::size_t size, std::optional<epoch> when);
  /// Whether this byte was freed and allocated again, in no order with what the actor does now.
  [[nodiscard]] bool may_be_stale(std::uintptr_t address, std::uint32_t actor);
  /// Whether it has had to drop accesses for lack of room.
  [[nodiscard]] bool has_overflowed() const noexcept { return has_overflowed_; }

 private:
  using word = std::pmr::vector<memory_access>;
  using page = std::pmr::vector<word>;

  /// Memory that has been freed. `last` is the free, or has the time of the allocation since.
  struct block {
    std::uintptr_t end;
    memory_access last;
    bool is_reused;
  };

  [[nodiscard]] const block* block_at(std::uintptr_t address) const;
  /// Returns whether any block lay in the range.
  bool cut_blocks(std::uintptr_t first, std::uintptr_t end);
  void forget_words(std::uintptr_t first, std::size_t size);

  /// Calls `visit(word, bytes)` for each word of the range, in the pages that exist.
  template <class Visit>
  void for_each_word(std::uintptr_t first, std::size_t size, Visit visit);
  std::optional<memory_access> add_to(word& history, const memory_access& made);

  happens_before& order_;
  std::pmr::map<std::uintptr_t, page> pages_;
  std::pmr::map<std::uintptr_t, block> blocks_;
  bool has_overflowed_ = false;
};

}  // namespace vms::core
