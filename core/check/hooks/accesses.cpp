// What compilers call for -fsanitize=thread, around functions and plain accesses.
#include <cstring>

#include <vms/plugin/fast_word.hpp>

#include "base/probe.hpp"

using vms::detail::probe;
using vms::detail::with_probe;

namespace {

void tell_access(const void* address, std::size_t size, bool writes, const void* caller) noexcept {
  with_probe([&](probe& to) { to.access(address, size, writes, caller); });
}

}  // namespace

void vms::detail::note_fast_word(const void* word) noexcept {
  with_probe([&](probe& to) { to.uses_fast_word(word); });
}

// NOLINTBEGIN(bugprone-reserved-identifier,readability-identifier-naming)
#pragma GCC visibility push(default)
extern "C" {

#define VMS_ACCESS_HOOK(name, size, writes)                          \
  void __tsan_##name##size(void* address) {                          \
    tell_access(address, size, writes, __builtin_return_address(0)); \
  }
#define VMS_ACCESS_HOOKS(size)                 \
  VMS_ACCESS_HOOK(read, size, false)           \
  VMS_ACCESS_HOOK(write, size, true)           \
  VMS_ACCESS_HOOK(unaligned_read, size, false) \
  VMS_ACCESS_HOOK(unaligned_write, size, true)

VMS_ACCESS_HOOKS(1)
VMS_ACCESS_HOOKS(2)
VMS_ACCESS_HOOKS(4)
VMS_ACCESS_HOOKS(8)
VMS_ACCESS_HOOKS(16)

void __tsan_read_range(void* address, std::size_t size) {
  tell_access(address, size, false, __builtin_return_address(0));
}
void __tsan_write_range(void* address, std::size_t size) {
  tell_access(address, size, true, __builtin_return_address(0));
}
void __tsan_vptr_read(void** place) {
  tell_access(place, sizeof *place, false, __builtin_return_address(0));
}
void __tsan_vptr_update(void** place, void* table) {
  if (*place != table) tell_access(place, sizeof *place, true, __builtin_return_address(0));
}

void* __wrap_memmove(void* to, const void* from, std::size_t size) {
  tell_access(from, size, false, __builtin_return_address(0));
  tell_access(to, size, true, __builtin_return_address(0));
  return std::memmove(to, from, size);
}
void* __wrap_memset(void* to, int byte, std::size_t size) {
  tell_access(to, size, true, __builtin_return_address(0));
  return std::memset(to, byte, size);
}
[[gnu::alias("__wrap_memmove")]] void* __wrap_memcpy(void*, const void*, std::size_t);
[[gnu::alias("__wrap_memmove")]] void* __tsan_memcpy(void*, const void*, std::size_t);
[[gnu::alias("__wrap_memmove")]] void* __tsan_memmove(void*, const void*, std::size_t);
[[gnu::alias("__wrap_memset")]] void* __tsan_memset(void*, int, std::size_t);

void __tsan_func_entry(void* caller) {
  with_probe([&](probe& to) { to.enter_function(caller); });
}
void __tsan_func_exit() {
  with_probe([](probe& to) { to.leave_function(); });
}

// The core tells these of the order that it gives, as it tells ThreadSanitizer.
void __tsan_acquire(void* address) {
  with_probe([&](probe& to) { to.acquire(address); });
}
void __tsan_release(void* address) {
  with_probe([&](probe& to) { to.release(address); });
}

// std::atomic<std::shared_ptr> names its lock with these. The checker sees the atomics in it.
void __tsan_mutex_create(void* /*lock*/, unsigned /*flags*/) {}
void __tsan_mutex_destroy(void* /*lock*/, unsigned /*flags*/) {}
void __tsan_mutex_pre_lock(void* /*lock*/, unsigned /*flags*/) {}
void __tsan_mutex_post_lock(void* /*lock*/, unsigned /*flags*/, int /*recursion*/) {}
int __tsan_mutex_pre_unlock(void* /*lock*/, unsigned /*flags*/) { return 0; }
void __tsan_mutex_post_unlock(void* /*lock*/, unsigned /*flags*/) {}
void __tsan_mutex_pre_signal(void* /*lock*/, unsigned /*flags*/) {}
void __tsan_mutex_post_signal(void* /*lock*/, unsigned /*flags*/) {}

}  // extern "C"
#pragma GCC visibility pop
// NOLINTEND(bugprone-reserved-identifier,readability-identifier-naming)
