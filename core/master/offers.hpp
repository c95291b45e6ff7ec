// A master's deque of offered tasks. Its inline half is in <vms/detail/core_view.hpp>.
#pragma once

#include "master/master.hpp"

namespace vms::core {

/// The reason of a task that comes off a deque. An inline offer sets nothing but `run`, so this
/// tells its carrier to read no more.
inline constexpr std::uint16_t bare_offer = 0x100;

inline bool has_offers(const master& of) noexcept {
  return of.head.load(std::memory_order_relaxed) < of.tail.load(std::memory_order_relaxed);
}

/// By the owner, so that the deque lies on its node. Throws std::bad_alloc.
void reserve_offers(master& self);

/// By the owner. Returns false if there is no memory for it.
bool push_offer(master& self, vms_unit& task) noexcept;
/// By the owner, if push_offer made it the newest offer.
bool take_back_offer(vms_unit& task) noexcept;

/// These return null if there is no offer.
vms_unit* pop_newest_offer(master& self) noexcept;
vms_unit* pop_oldest_offer(master& self) noexcept;

inline constexpr std::size_t most_stolen = 64;

struct stolen_offers {
  vms_unit* first = nullptr;
  std::size_t count = 0;
};

/// Takes the oldest offer. From a long deque it takes up to `most`, and offers the others itself.
stolen_offers steal_offers(master& self, master& victim, std::size_t most) noexcept;

}  // namespace vms::core
