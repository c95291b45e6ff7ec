#pragma once

#include <cstdint>

#include "config/settings.hpp"
#include "runtime/driver_choice.hpp"

namespace vms::core {

/// Installs the hooks for fork and exit, once.
void watch_process() noexcept;

/// Starts the process's runtime, and returns the number that detail::stop_runtime takes.
std::uint64_t start_explicitly(const settings& chosen, const driver_choice& pilot);

}  // namespace vms::core
