// Where memory from a numa_resource would lie on a simulated machine.
#pragma once

#include <cstddef>
#include <cstdint>
#include <optional>

#include <vms/numa.hpp>

namespace vms::core {

void note_placement(const std::byte* first, std::size_t bytes, const numa_resource& by);
void forget_placement(const void* first) noexcept;

/// As numa_resource::node_of, or nothing if no resource holds the address.
std::optional<int> placed_node(std::uintptr_t address) noexcept;

}  // namespace vms::core
