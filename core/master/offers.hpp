// A master's deque of offered tasks. Its inline half is in <vms/detail/core_view.hpp>.
#pragma once

#include "master/master.hpp"

namespace vms::core {

inline bool has_offers(const master& of) noexcept {
  return of.head.load(std::memory_order_relaxed) < of.tail.load(std::memory_order_relaxed);
}

/// By the owner, so that the deque lies on its node. Throws std::bad_alloc.
void reserve_offers(master& self);

/// By the owner. Returns false if there is no memory for it.
bool push_offer(master& self, vms_unit& task) noexcept;

/// These return null if there is no offer.
vms_unit* pop_newest_offer(master& self) noexcept;
vms_unit* pop_oldest_offer(master& self) noexcept;
vms_unit* steal_offer(master& victim) noexcept;

}  // namespace vms::core
