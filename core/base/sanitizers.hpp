// Hooks for the sanitizers. They are weak symbols, so an ordinary libvms serves a program that was
// built with one.
#pragma once

#include <cstddef>
#include <cstdlib>
#include <cstring>

// NOLINTBEGIN(bugprone-reserved-identifier,readability-identifier-naming)
#pragma GCC visibility push(default)
extern "C" {
[[gnu::weak]] void __sanitizer_start_switch_fiber(void**, const void*, std::size_t);
[[gnu::weak]] void __sanitizer_finish_switch_fiber(void*, const void**, std::size_t*);
[[gnu::weak]] void __asan_unpoison_memory_region(const volatile void*, std::size_t);
[[gnu::weak]] void* __tsan_get_current_fiber();
[[gnu::weak]] void* __tsan_create_fiber(unsigned);
[[gnu::weak]] void __tsan_destroy_fiber(void*);
[[gnu::weak]] void __tsan_switch_to_fiber(void*, unsigned);
[[gnu::weak]] void __tsan_set_fiber_name(void*, const char*);
[[gnu::weak]] void __tsan_acquire(void*);
[[gnu::weak]] void __tsan_release(void*);
[[gnu::weak]] void AnnotateIgnoreSyncBegin(const char*, int);
[[gnu::weak]] void AnnotateIgnoreSyncEnd(const char*, int);
[[gnu::weak]] void AnnotateIgnoreWritesBegin(const char*, int);
[[gnu::weak]] void AnnotateIgnoreWritesEnd(const char*, int);
}
#pragma GCC visibility pop
// NOLINTEND(bugprone-reserved-identifier,readability-identifier-naming)

namespace vms::core {

#ifdef VMS_CORE_HAS_TSAN
inline constexpr bool core_has_tsan = true;
#else
inline constexpr bool core_has_tsan = false;
#endif

inline bool has_asan() noexcept { return __asan_unpoison_memory_region != nullptr; }
inline bool has_tsan() noexcept { return __tsan_create_fiber != nullptr; }
inline bool has_checker_hooks() noexcept { return __tsan_acquire != nullptr && !has_tsan(); }
inline bool has_sanitizer() noexcept { return has_asan() || has_tsan(); }

inline bool is_under_valgrind() noexcept {
  const char* const preloaded = std::getenv("LD_PRELOAD");
  return preloaded != nullptr && std::strstr(preloaded, "/vgpreload_") != nullptr;
}

/// Whether ThreadSanitizer watches the program but not the core. It is then told of just the
/// orderings that VMS guarantees, and so finds races between VPs that share a master.
inline bool annotates_for_tsan() noexcept { return !core_has_tsan && has_tsan(); }

/// libvms-check has these two as well.
inline void annotate_acquire(void* address) noexcept {
  if (!core_has_tsan && __tsan_acquire != nullptr) __tsan_acquire(address);
}
inline void annotate_release(void* address) noexcept {
  if (!core_has_tsan && __tsan_release != nullptr) __tsan_release(address);
}

/// Hides accesses that a lock guards which must not order the program's own.
class unwatched_scope {
 public:
  unwatched_scope() noexcept {
    if (annotates_for_tsan()) AnnotateIgnoreWritesBegin("", 0);
  }
  unwatched_scope(const unwatched_scope&) = delete;
  unwatched_scope& operator=(const unwatched_scope&) = delete;
  ~unwatched_scope() {
    if (annotates_for_tsan()) AnnotateIgnoreWritesEnd("", 0);
  }
};

}  // namespace vms::core
