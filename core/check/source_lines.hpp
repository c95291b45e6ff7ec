// A run notes code by its address, in a *mark* within a text. Lines are looked up afterwards, all
// at once, so that it takes none of the run's time and works for a run that has crashed.
#pragma once

#include <span>
#include <string>
#include <vector>

#include "check/run_record.hpp"

namespace vms::core {

/// Begins a step's line that is to be left out if its mark turns out to lie in VMS's own headers.
inline constexpr char unless_internal = '\x03';

/// `calls` are return addresses, innermost first.
std::string mark_of(std::span<const void* const> calls, run_state& run);

/// The run's message, with "file:line" for each mark.
std::string readable_failure(const run_record& record);
/// The same for its last 200 steps, with repeats counted and not listed.
std::vector<std::string> readable_steps(const run_record& record);

}  // namespace vms::core
