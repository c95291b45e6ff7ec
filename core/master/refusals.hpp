// A scheduler that has `ask_again` may decline to give a master a unit. That master then leaves the
// queue alone until the time is up or the queue gets another unit, and sleeps no longer than that.
#pragma once

#include "master/master.hpp"

namespace vms::core {

/// Whether the master has been declined at the queue, and has nothing new to ask. If so, this
/// lowers its `retry_at`.
bool stays_away(master& self, const run_queue& queue) noexcept;

/// Under the queue's lock, after `pop` returned null. Returns false if the scheduler has declined
/// every server for so long that the unit must count as lost.
bool note_refusal(master& self, run_queue& queue) noexcept;

}  // namespace vms::core
