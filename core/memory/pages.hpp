#pragma once

#include <cstddef>
#include <span>

namespace vms::core {

std::size_t page_size() noexcept;

/// Fresh zero pages that take no memory until they are touched. Throws resource_error.
std::byte* map_pages(std::size_t bytes, const char* purpose);

/// Makes any access to these pages fault. Throws resource_error.
void install_guard(std::byte* first, std::size_t bytes);

/// Asks that untouched pages come from the given nodes (the system's numbers), in turn if there are
/// several. A kernel that refuses leaves the usual first-touch placement.
void place_pages(std::byte* first, std::size_t bytes, std::span<const int> os_nodes) noexcept;

}  // namespace vms::core
