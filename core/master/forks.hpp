// Which calls of fork_join offer their second branch. The rest are two plain calls.
//
// A master offers until its deque holds a few branches, which are the largest that it has. It then
// lowers core_view::fork_floor, and whoever may have made the deque short raises that again. Each
// steal, and each look of the monitor, also pays for some offers beyond the few, so a program whose
// forks are microseconds apart offers them all.
#pragma once

#include "master/master.hpp"

namespace vms::core {

/// From any thread: the master's next fork asks the core.
inline void want_forks(master& of) noexcept {
  if (of.fork_floor.load(relaxed) != UINTPTR_MAX) of.fork_floor.store(UINTPTR_MAX, relaxed);
}

/// From any thread: and so do the next `count`, which are all offered.
inline void grant_forks(master& of, std::uint32_t count = 1024) noexcept {
  if (of.fork_credit.load(relaxed) < count) of.fork_credit.store(count, relaxed);
  want_forks(of);
}

}  // namespace vms::core
