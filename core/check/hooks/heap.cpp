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

[[gnu::tls_model("initial-exec")]] constinit thread_local bool has_allocated = false;

void* tell_allocated(void* block, std::size_t size) noexcept {
  has_allocated = true;
  if (block != nullptr) with_probe([&](probe& to) { to.allocated(block, size); });
  return block;
}

void tell_freed(const void* block, const void* caller) noexcept {
  with_probe([&](probe& to) { to.frees(block, caller); });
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
  const volatile bool& seen = has_allocated = false;
  ::operator delete(allocate(1));
  return seen;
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
  return tell_allocated(hidden_by<&malloc>("malloc")(size), size);
}
void* calloc(std::size_t count, std::size_t size) noexcept {
  return tell_allocated(hidden_by<&calloc>("calloc")(count, size), count * size);
}
void* realloc(void* block, std::size_t size) noexcept {
  return tell_allocated(hidden_by<&realloc>("realloc")(block, size), size);
}
void* memalign(std::size_t alignment, std::size_t size) noexcept {
  return tell_allocated(hidden_by<&memalign>("memalign")(alignment, size), size);
}
void* aligned_alloc(std::size_t alignment, std::size_t size) noexcept {
  return tell_allocated(hidden_by<&aligned_alloc>("aligned_alloc")(alignment, size), size);
}
int posix_memalign(void** block, std::size_t alignment, std::size_t size) noexcept {
  const int error = hidden_by<&posix_memalign>("posix_memalign")(block, alignment, size);
  if (error == 0) tell_allocated(*block, size);
  return error;
}
void* __wrap_mmap(void* at, std::size_t size, int access, int flags, int file, off_t offset) {
  void* const block = mmap(at, size, access, flags, file, offset);
  return block != MAP_FAILED ? tell_allocated(block, size) : block;
}

void __wrap_free(void* block) {
  tell_freed(block, __builtin_return_address(0));
  std::free(block);
}
void __wrap__ZdlPv(void* block) {
  tell_freed(block, __builtin_return_address(0));
  ::operator delete(block);
}
void __wrap__ZdlPvm(void* block, std::size_t size) {
  tell_freed(block, __builtin_return_address(0));
  ::operator delete(block, size);
}
void __wrap__ZdaPv(void* block) {
  tell_freed(block, __builtin_return_address(0));
  ::operator delete[](block);
}
void __wrap__ZdaPvm(void* block, std::size_t size) {
  tell_freed(block, __builtin_return_address(0));
  ::operator delete[](block, size);
}

}  // extern "C"
#pragma GCC visibility pop
// NOLINTEND(bugprone-reserved-identifier,readability-identifier-naming,readability-inconsistent-declaration-parameter-name)
