// Ends a wait from outside its construct: for a time-out or a stop request.
#pragma once

#include <cstdint>

#include "master/engine.hpp"

namespace vms::core {

/// Takes the VP's armed request out of its queue, with `status`. Returns false if a handler, or
/// another abort, got there first; otherwise the caller must make the VP ready.
bool abort_wait(vp_record& waiter, std::uint32_t status) noexcept;

/// Makes such a VP ready, from any thread.
void resume_aborted(vp_record& waiter) noexcept;

/// From home: ends the earliest wait that is due at `now`. Returns whether there was one.
bool fire_timer(master& self, instant now) noexcept;

/// From home: has plugins collect their outside events. Returns whether one wants to be polled
/// again without a pause.
bool poll_sources(engine& runtime) noexcept;

/// From home: ends the waits that are due, and then does the same as poll_sources.
bool do_chores(master& self) noexcept;

}  // namespace vms::core
