// Locks that cores take in turn, and that move between their caches.
#pragma once

#include <cstdint>
#include <vector>

#include <vms/plugin/abi.h>

#include "base/time.hpp"

namespace vms::core {

/// What is known of a lock, until another takes its place in the table.
struct lock_entry {
  const void* lock = nullptr;
  instant free_at{};
  int last_core = VMS_NONE;
  std::uint64_t span = 0;  // The longest chain of work that has reached its object.
};

class lock_table {
 public:
  lock_entry& operator[](const vms_object& lock) noexcept { return at(&lock); }
  /// Only its `last_core` is of use: the one that queued it.
  lock_entry& operator[](const vms_unit& task) noexcept { return at(&task); }

 private:
  lock_entry& at(const void* lock) noexcept {
    lock_entry& entry = entries_[reinterpret_cast<std::uintptr_t>(lock) % size];
    if (entry.lock != lock) entry = {lock};
    return entry;
  }

  static constexpr std::size_t size = 65521;

  std::vector<lock_entry> entries_{size};
};

}  // namespace vms::core
