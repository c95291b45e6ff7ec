// The master locks. Each object has a spinlock of its own, unless it has been put under the one
// shared lock. Own locks are taken in address order, and the shared one last.
#pragma once

#include <atomic>
#include <cstdint>

#include <vms/plugin/abi.h>

#include "base/time.hpp"

namespace vms::core {

inline constexpr std::uint32_t lock_free = 0;
inline constexpr std::uint32_t lock_held = 1;    // As does any odd value.
inline constexpr std::uint32_t lock_shared = 2;  // Plus twice the number of its own plugin.

/// Such an object is under the shared lock, which keeps its requests off the direct path.
inline void give_object_plugin(vms_object& object, std::uint32_t number) noexcept {
  std::atomic_ref(object.lock).store(lock_shared + 2 * number, std::memory_order_release);
}
inline std::uint32_t object_plugin_of(vms_object& object) noexcept {
  const std::uint32_t state = std::atomic_ref(object.lock).load(std::memory_order_relaxed);
  return state > lock_shared && state % 2 == 0 ? (state - lock_shared) / 2 : 0;
}

/// The value by which a thread knows a lock that it holds.
std::uint32_t held_by_this_thread() noexcept;
/// In the child of a fork, where a later thread may get the id of the one that forked.
void forget_lock_mark() noexcept;

[[gnu::always_inline]] inline bool try_lock(vms_object& object,
                                            std::uint32_t mark = lock_held) noexcept {
  std::uint32_t expected = lock_free;
  return std::atomic_ref(object.lock)
      .compare_exchange_strong(expected, mark, std::memory_order_acquire);
}

[[gnu::always_inline]] inline void unlock(vms_object& object) noexcept {
  std::atomic_ref(object.lock).store(lock_free, std::memory_order_release);
}

inline bool is_held(vms_object& object) noexcept {
  return std::atomic_ref(object.lock).load(std::memory_order_relaxed) % 2 == lock_held;
}

/// How long the calling thread has stood back from contended locks, since it last asked.
duration take_time_backed_off() noexcept;

bool wait_and_lock(vms_object& object) noexcept;

/// Returns false, taking nothing, if the object is under the shared lock.
[[gnu::always_inline]] inline bool lock(vms_object& object) noexcept {
  return try_lock(object) || wait_and_lock(object);
}

/// Also the lock of the `global` mode.
vms_object& shared_lock() noexcept;

/// Holds what guards one or two objects.
class object_guard {
 public:
  explicit object_guard(vms_object& object, vms_object* second = nullptr,
                        bool with_shared = false) noexcept;
  object_guard(const object_guard&) = delete;
  object_guard& operator=(const object_guard&) = delete;
  ~object_guard();

  [[nodiscard]] bool holds_shared() const noexcept { return shared_ != nullptr; }

 private:
  vms_object* first_;
  vms_object* second_;
  vms_object* shared_ = nullptr;
};

}  // namespace vms::core
