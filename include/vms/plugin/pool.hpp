// Small blocks from per-core free lists, for what a construct makes and drops at a high rate.
#pragma once

#include <cstddef>
#include <new>

#include <vms/plugin/abi.h>

namespace vms::plugin {

/// Memory aligned as by `new`. Callable anywhere, handlers included. Throws std::bad_alloc.
[[nodiscard]] VMS_API void* allocate(std::size_t size);
/// Frees a block of the size that was asked for, on any thread, even after the runtime stopped.
VMS_API void deallocate(void* block, std::size_t size) noexcept;

/// Derive from this to have `new` and `delete` use the pool.
struct pooled {
  // NOLINTNEXTLINE(misc-new-delete-overloads): the sized delete below matches it.
  static void* operator new(std::size_t size) { return allocate(size); }
  static void operator delete(void* block, std::size_t size) noexcept { deallocate(block, size); }
  static void* operator new(std::size_t size, std::align_val_t alignment) {
    return ::operator new(size, alignment);
  }
  static void operator delete(void* block, std::align_val_t alignment) noexcept {
    ::operator delete(block, alignment);
  }
};

}  // namespace vms::plugin
