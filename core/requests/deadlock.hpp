// Explains a deadlock, and breaks it by making waits throw.
#pragma once

#include <string>

#include "master/engine.hpp"

namespace vms::core {

/// A line for each blocked VP. It is safe while the runtime works, and so names no holders.
std::string describe_waits();

// These require that nothing is running.

/// Fails the waits of the first class that has any. Returns false if no wait can fail.
bool break_deadlock(engine& runtime) noexcept;
std::string describe_deadlock();
/// Forgets the VPs that can never end, leaking their stacks.
void abandon_vps() noexcept;

/// For a request that break_deadlock ended.
[[noreturn]] void throw_deadlock(vms_request& request);

}  // namespace vms::core
