// The time that a program sees through vms::clock, and how much of it lay in timed regions. Both
// outlive runtimes. Every `now` here is a driver's, or the steady clock's while there is no driver.
#pragma once

#include <optional>

#include "base/time.hpp"

namespace vms::core {

/// Whether a driver with virtual time has ever been started.
bool has_virtual_time() noexcept;
void begin_virtual_time() noexcept;
/// From here on the steady clock continues from `end`.
void end_virtual_time(instant end) noexcept;
instant program_time(instant now) noexcept;

void open_timed_region(instant now) noexcept;
void close_timed_region(instant now) noexcept;

/// Whether the program has opened any so far.
bool has_timed_regions() noexcept;
bool is_in_timed_region() noexcept;
/// A clock that stands still outside regions.
duration timed_until(instant now) noexcept;
/// What that clock has gained since the last call. Nothing, if no region has been open since.
std::optional<duration> take_timed(instant now) noexcept;
/// In the child of a fork, whose parent reports the time so far.
void forget_timed() noexcept;

}  // namespace vms::core
