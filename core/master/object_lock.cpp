#include "master/object_lock.hpp"

#include <unistd.h>

#include <algorithm>
#include <functional>
#include <utility>

#include <vms/plugin/fast_word.hpp>
#include <vms/plugin/request.hpp>

#include "base/sanitizers.hpp"
#include "base/spinlock.hpp"

namespace vms::core {

namespace {

/// Two cores that use one object without a pause spend their time moving its cache line. One that
/// keeps colliding therefore stands back for ever longer, and the other runs at full speed.
struct collisions {
  static constexpr duration in_a_row = 1us;
  static constexpr duration longest_pause = 20us;

  void stand_back() noexcept {
    const instant now = steady_now();
    pause = now - last < in_a_row ? std::min(2 * pause + 50ns, longest_pause) : pause / 4;
    last = now + pause;
    total += pause;
    while (pause != 0ns && steady_now() < last) cpu_relax();
  }

  instant last{};
  duration pause{};
  duration total{};
};

thread_local constinit collisions own_collisions;
thread_local constinit std::uint32_t own_mark = 0;

}  // namespace

[[gnu::noinline]] duration take_time_backed_off() noexcept {
  return std::exchange(own_collisions.total, {});
}

[[gnu::noinline]] std::uint32_t held_by_this_thread() noexcept {
  if (own_mark == 0) own_mark = static_cast<std::uint32_t>(gettid()) * 2 + lock_held;
  return own_mark;
}

void forget_lock_mark() noexcept { own_mark = 0; }

[[gnu::noinline]] bool wait_and_lock(vms_object& object) noexcept {
  if (is_held(object)) own_collisions.stand_back();
  for (spin_wait wait;; wait.pause()) {
    const std::uint32_t state = std::atomic_ref(object.lock).load(std::memory_order_acquire);
    if (state != lock_free && state % 2 == 0) return false;
    if (state == lock_free && try_lock(object)) return true;
  }
}

vms_object& shared_lock() noexcept {
  struct alignas(64) padded : vms_object {};
  static constinit padded one{};
  return one;
}

object_guard::object_guard(vms_object& object, vms_object* second, bool with_shared) noexcept
    : first_(&object), second_(second != &object ? second : nullptr) {
  if (std::less<>()(second_, first_)) std::swap(first_, second_);
  for (vms_object** each : {&first_, &second_}) {
    if (*each == nullptr) continue;
    const bool own = lock(**each);
    annotate_acquire(*each);
    if (!own) *each = nullptr;
    with_shared = with_shared || !own;
  }
  if (with_shared) {
    lock(*(shared_ = &shared_lock()));
    std::atomic_ref(shared_->lock).store(held_by_this_thread(), std::memory_order_relaxed);
    annotate_acquire(shared_);
  }
}

object_guard::~object_guard() {
  for (vms_object* each : {shared_, second_, first_}) {
    if (each == nullptr) continue;
    annotate_release(each);
    unlock(*each);
  }
}

}  // namespace vms::core

void vms::detail::await_unlocked(vms_object& object) noexcept {
  for (core::spin_wait wait; core::is_held(object);) wait.pause();
  // Acquires what its last holder did.
  static_cast<void>(std::atomic_ref(object.lock).load(std::memory_order_acquire));
  core::annotate_acquire(&object);
}

void vms::detail::note_release(void* word) noexcept {
  if (core::annotates_for_tsan()) core::annotate_release(word);
}

void vms::plugin::share_lock(object& target) noexcept {
  std::atomic_ref state(target.lock);
  if (state.load(std::memory_order_acquire) == core::lock_shared || !core::lock(target)) return;
  // Handlers of other objects may reach this one from now on, so pass its history to them.
  core::annotate_acquire(&target);
  core::annotate_release(&core::shared_lock());
  state.store(core::lock_shared, std::memory_order_release);
}
