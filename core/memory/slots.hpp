// A slot is a guarded stack and the identity of whichever VP has it. Slots are never unmapped, so a
// stale vp_id can always be looked up, and a VP can be joined after its runtime has stopped.
#pragma once

#include <atomic>
#include <cstddef>
#include <cstdint>
#include <span>
#include <vector>

#include <vms/detail/core_view.hpp>
#include <vms/plugin/abi.h>
#include <vms/plugin/construct.hpp>

#include "base/time.hpp"
#include "memory/stack_sizes.hpp"

namespace vms::core {

inline constexpr unsigned slot_index_bits = 23;
inline constexpr std::uint64_t max_slots = std::uint64_t{1} << slot_index_bits;

struct alignas(64) slot {
  plugin::object object;  // Guards `attachments`, and the clearing of `tenant`.
  std::int16_t os_node = VMS_NONE;
  std::atomic<detail::vp_view*> tenant{};  // Null when it has ended.
  std::uint64_t last_id = 0;               // The index, under a count of tenants.
  detail::attachment* attachments = nullptr;
  std::byte* stack = nullptr;  // Its lowest byte, just above the guard. Null for a plain thread.
  std::size_t stack_size = 0;
  slot* next_free = nullptr;

  [[nodiscard]] std::uint32_t index() const noexcept { return last_id % max_slots; }
  vp_id new_id() noexcept {
    last_id = (last_id + max_slots) & (UINT64_MAX >> 1U);
    if (last_id < max_slots) last_id += max_slots;
    return vp_id{last_id};
  }
};

/// `stack_size` is rounded, or 0 for none. Throws resource_error or std::bad_alloc.
slot& acquire_slot(std::size_t stack_size, int os_node);
void release_slot(slot& freed) noexcept;
/// Gives back the memory of stacks that have been free for a while. Returns when to call it again.
/// One thread at a time.
instant age_slots() noexcept;
/// Gives the memory of all free stacks back to the system.
void trim_slots() noexcept;

/// All the memory that stacks are, or will be, carved from.
std::vector<std::span<std::byte>> stack_slabs();

std::uint32_t slot_count() noexcept;
slot& slot_at(std::uint32_t index) noexcept;

/// Keep the pools consistent across a fork.
void lock_slots() noexcept;
void unlock_slots() noexcept;

/// One master's free stacks of one size, newest first.
class slot_cache {
 public:
  slot_cache(std::size_t stack_size, int os_node) noexcept
      : stack_size_(stack_size), os_node_(os_node) {}
  slot_cache(const slot_cache&) = delete;
  slot_cache& operator=(const slot_cache&) = delete;
  ~slot_cache() { flush(); }

  /// Hands its stacks to the pool, where they age.
  void flush() noexcept { spill(0); }
  [[nodiscard]] std::size_t stack_size() const noexcept { return stack_size_; }
  [[nodiscard]] int os_node() const noexcept { return os_node_; }

  slot& acquire() {
    if (first_ == nullptr) [[unlikely]] {
      refill();
    }
    slot& taken = *first_;
    first_ = taken.next_free;
    --count_;
    return taken;
  }

  /// A VP may release its own slot, if it acquires and releases no other before it switches away.
  void release_own(slot& freed) noexcept {
    if (count_ >= capacity) [[unlikely]] {
      spill(capacity / 2);
    }
    freed.next_free = first_;
    first_ = &freed;
    ++count_;
  }
  void release(slot& freed) noexcept {
    if (freed.stack_size == stack_size_ && freed.os_node == os_node_) [[likely]] {
      release_own(freed);
    } else {
      release_slot(freed);
    }
  }

 private:
  static constexpr unsigned capacity = 256;

  [[gnu::noinline]] void refill();
  [[gnu::noinline]] void spill(unsigned keep) noexcept;

  slot* first_ = nullptr;
  unsigned count_ = 0;
  std::size_t stack_size_;
  int os_node_;
};

}  // namespace vms::core
