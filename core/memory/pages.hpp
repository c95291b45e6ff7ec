#pragma once

#include <sys/mman.h>

#include <cstddef>
#include <new>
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

/// Gives each array fresh pages, which lie on the node of the thread that first writes them. The
/// heap's may have been touched on any node.
template <class T>
struct page_allocator {
  using value_type = T;

  static T* allocate(std::size_t count) {
    void* const first = mmap(nullptr, count * sizeof(T), PROT_READ | PROT_WRITE,
                             MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
    if (first == MAP_FAILED) throw std::bad_alloc();
    return static_cast<T*>(first);
  }
  static void deallocate(T* first, std::size_t count) noexcept { munmap(first, count * sizeof(T)); }
  bool operator==(const page_allocator&) const = default;
};

}  // namespace vms::core
