// Memory that is allocated loses its history, whoever asks for it, so these allocators stand in
// front of the C library's. To free counts as a write, but only in checked code: elsewhere what
// orders it, such as a count of references, is not seen.
#include <dlfcn.h>
#include <malloc.h>
#include <sys/mman.h>

#include <cstdlib>
#include <new>

#include "base/probe.hpp"

namespace {

using vms::detail::probe;
using vms::detail::with_probe;

[[gnu::tls_model("initial-exec")]] constinit thread_local void* last_allocated = nullptr;

void* tell_allocated(void* block) noexcept {
  last_allocated = block;
  if (block != nullptr)
    with_probe([&](probe& to) { to.allocated(block, malloc_usable_size(block)); });
  return block;
}

void tell_freed(void* block, const void* caller) noexcept {
  if (block == nullptr || vms::detail::loaded_checked_code != vms::detail::checked_code::with_heap)
    return;
  with_probe([&](probe& to) { to.frees(block, malloc_usable_size(block), caller); });
}

/// The definition that `Own` hides.
template <auto* Own>
auto* hidden_by(const char* name) noexcept {
  static constinit std::atomic<void*> found{};
  if (found.load(std::memory_order_relaxed) == nullptr) found = dlsym(RTLD_NEXT, name);
  return reinterpret_cast<decltype(Own)>(found.load(std::memory_order_relaxed));
}

/// False if the program has another allocator in front of this one.
bool sees_heap() noexcept {
  void* (*const volatile allocate)(std::size_t) = &::operator new;
  void* const block = allocate(1);
  const bool is_seen = block == static_cast<void* const volatile&>(last_allocated);
  ::operator delete(block);
  return is_seen;
}

}  // namespace

// NOLINTBEGIN(bugprone-reserved-identifier,readability-identifier-naming,readability-inconsistent-declaration-parameter-name)
#pragma GCC visibility push(default)
extern "C" {

void __tsan_init() {
  using enum vms::detail::checked_code;
  if (vms::detail::loaded_checked_code != none) return;
  vms::detail::loaded_checked_code = sees_heap() ? with_heap : without_heap;
}

void* malloc(std::size_t size) noexcept {
  return tell_allocated(hidden_by<&malloc>("malloc")(size));
}
void* calloc(std::size_t count, std::size_t size) noexcept {
  return tell_allocated(hidden_by<&calloc>("calloc")(count, size));
}
void* realloc(void* block, std::size_t size) noexcept {
  return tell_allocated(hidden_by<&realloc>("realloc")(block, size));
}
void* memalign(std::size_t alignment, std::size_t size) noexcept {
  return tell_allocated(hidden_by<&memalign>("memalign")(alignment, size));
}
void* aligned_alloc(std::size_t alignment, std::size_t size) noexcept {
  return tell_allocated(hidden_by<&aligned_alloc>("aligned_alloc")(alignment, size));
}
int posix_memalign(void** block, std::size_t alignment, std::size_t size) noexcept {
  const int error = hidden_by<&posix_memalign>("posix_memalign")(block, alignment, size);
  if (error == 0) tell_allocated(*block);
  return error;
}
void* __wrap_mmap(void* at, std::size_t size, int access, int flags, int file, off_t offset) {
  void* const block = mmap(at, size, access, flags, file, offset);
  if (block != MAP_FAILED) with_probe([&](probe& to) { to.allocated(block, size); });
  return block;
}

void __wrap_free(void* block) {
  tell_freed(block, __builtin_return_address(0));
  std::free(block);
}
void* __wrap_realloc(void* block, std::size_t size) {
  tell_freed(block, __builtin_return_address(0));
  void* const moved = std::realloc(block, size);
  if (moved == nullptr && size != 0) tell_allocated(block);
  return moved;
}

#define VMS_DELETE_HOOKS(name, brackets)                                         \
  void __wrap_##name(void* block) {                                              \
    tell_freed(block, __builtin_return_address(0));                              \
    ::operator delete brackets(block);                                           \
  }                                                                              \
  void __wrap_##name##m(void* block, std::size_t size) {                         \
    tell_freed(block, __builtin_return_address(0));                              \
    ::operator delete brackets(block, size);                                     \
  }                                                                              \
  void __wrap_##name##St11align_val_t(void* block, std::align_val_t alignment) { \
    tell_freed(block, __builtin_return_address(0));                              \
    ::operator delete brackets(block, alignment);                                \
  }                                                                              \
  void __wrap_##name##mSt11align_val_t(void* block, std::size_t size,            \
                                       std::align_val_t alignment) {             \
    tell_freed(block, __builtin_return_address(0));                              \
    ::operator delete brackets(block, size, alignment);                          \
  }

VMS_DELETE_HOOKS(_ZdlPv, )
VMS_DELETE_HOOKS(_ZdaPv, [])

}  // extern "C"
#pragma GCC visibility pop
// NOLINTEND(bugprone-reserved-identifier,readability-identifier-naming,readability-inconsistent-declaration-parameter-name)
