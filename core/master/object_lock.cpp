#include "master/object_lock.hpp"

#include <functional>
#include <utility>

#include <vms/plugin/request.hpp>

#include "base/sanitizers.hpp"
#include "base/spinlock.hpp"

namespace vms::core {

bool wait_and_lock(vms_object& object) noexcept {
  for (spin_wait wait;; wait.pause()) {
    const std::uint32_t state = std::atomic_ref(object.lock).load(std::memory_order_acquire);
    if (state == lock_shared) return false;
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

void vms::plugin::share_lock(object& target) noexcept {
  std::atomic_ref state(target.lock);
  if (state.load(std::memory_order_acquire) == core::lock_shared || !core::lock(target)) return;
  // Handlers of other objects may reach this one from now on, so pass its history to them.
  core::annotate_acquire(&target);
  core::annotate_release(&core::shared_lock());
  state.store(core::lock_shared, std::memory_order_release);
}
