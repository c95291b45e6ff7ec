// Where a workload puts data that it gives homes to. These need no runtime.
#pragma once

#include <cstdint>
#include <memory_resource>
#include <optional>

namespace vms::workload {

/// Whether the masters will be on more than one node. If not, data goes on theirs and has no home.
bool has_homes();

/// Cuts each allocation into one run for each node.
std::pmr::memory_resource& blocked_memory();
/// The home of one of `count` equal parts of such an allocation.
std::optional<int> blocked_home(std::int64_t part, std::int64_t count);

/// For parts that are dealt to the masters' nodes in turn.
std::pmr::memory_resource& cyclic_memory(std::int64_t part);
std::optional<int> cyclic_home(std::int64_t part);

}  // namespace vms::workload
