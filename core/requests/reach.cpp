// A handler already holds a lock, so it cannot wait long for another. Of two that want each
// other's, the one that holds the lower address waits longer, and the other lets go of all and
// starts again.
#include "requests/reach.hpp"

#include <algorithm>
#include <array>
#include <functional>
#include <vector>

#include <vms/plugin/construct.hpp>

#include "base/sanitizers.hpp"
#include "master/engine.hpp"
#include "master/object_lock.hpp"

namespace vms::core {
namespace {

constexpr std::uint32_t status_has_reached = 0x100;

/// It has no destructor, since a static one may send a request.
struct reached_objects {
  std::array<vms_object*, 32> near;
  std::vector<vms_object*>* far;
  std::size_t count;
  bool has_failed;
};

thread_local constinit reached_objects reached{};

[[gnu::noinline]] bool insist(const vms_request& current, vms_object& wanted,
                              std::size_t held) noexcept {
  const std::size_t patience = (std::less<>()(current.object, &wanted) ? 256 : 16) + 16 * held;
  for (std::size_t spins = 0; spins < patience; ++spins) {
    cpu_relax();
    if (!is_held(wanted) && try_lock(wanted, held_by_this_thread())) return true;
  }
  return false;
}

}  // namespace

[[gnu::noinline]] bool end_reach(vms_request& request) noexcept {
  reached_objects& own = reached;
  if (request.status == status_has_reached) request.status = VMS_DONE;
  // The newest first: an object that was found through another may end once that one is free.
  for (std::size_t left = std::exchange(own.count, 0); left-- > 0;) {
    vms_object& each =
        *(left < own.near.size() ? own.near[left] : (*own.far)[left - own.near.size()]);
    annotate_release(&each);
    unlock(each);
  }
  if (own.far != nullptr) delete std::exchange(own.far, nullptr);
  return !std::exchange(own.has_failed, false) || request.status != VMS_DONE;
}

}  // namespace vms::core

bool vms::detail::reach(vms_request& current, vms_object& other) {
  using namespace core;
  vms_object& wanted = is_under_shared_lock(other) ? shared_lock() : other;
  const std::uint32_t mark = held_by_this_thread();
  if (&wanted == current.object || &wanted == current.second ||
      std::atomic_ref(wanted.lock).load(relaxed) == mark) {
    return true;
  }
  reached_objects& own = reached;
  if (current.status == VMS_DONE) current.status = status_has_reached;
  if (own.count >= own.near.size()) [[unlikely]] {
    if (own.far == nullptr) own.far = new std::vector<vms_object*>;
    own.far->push_back(&wanted);
  } else {
    own.near[own.count] = &wanted;
  }
  if (own.has_failed || (!try_lock(wanted, mark) && !insist(current, wanted, own.count)))
      [[unlikely]] {
    own.has_failed = true;
    return false;
  }
  ++own.count;
  annotate_acquire(&wanted);
  if (master* const self = current_master(); self != nullptr && !self->direct) {
    self->runtime.pilot->locked(self, wanted);
  }
  return true;
}
