// What a system call does to the caller's memory.
#pragma once

#include "simulate/traps.hpp"

namespace vms::core {

struct call_effects {
  enum class reach {
    known,    // It touches `buffer`, and at most a page at any argument that is an address.
    unknown,  // It may touch anything, or cannot be made from a signal handler.
    lasting   // The kernel may touch memory after it has returned.
  };

  reach touches = reach::unknown;
  address_range buffer{};
  bool fills_buffer = false;
  bool has_pointers = true;
  address_range remapped{};  // Unmapped, emptied or given another protection.
  std::size_t growth = 0;    // New private memory.
};

call_effects effects_of(const system_call& call) noexcept;

}  // namespace vms::core
