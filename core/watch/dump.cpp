#include <string>
#include <thread>
#include <vector>

#include <vms/runtime.hpp>

#include "base/text.hpp"
#include "master/object_lock.hpp"
#include "requests/caller.hpp"
#include "requests/deadlock.hpp"

namespace vms::core {
namespace {

constexpr auto observation = 20ms;

/// The VP that a master runs. Empty if it is at home.
std::string running_on(master& observed) {
  const detail::vp_view* const running =
      std::atomic_ref(observed.running).load(std::memory_order_relaxed);
  for (std::uint32_t index = 0; index < slot_count(); ++index) {
    slot& each = slot_at(index);
    if (each.tenant.load(std::memory_order_relaxed) != running) continue;
    const object_guard guard(each.object);
    if (auto* const tenant = each.tenant.load(std::memory_order_acquire))
      return as_vp(*tenant).title();
  }
  return {};
}

std::string describe(engine& runtime) {
  std::vector<std::uint32_t> picks;
  picks.reserve(runtime.masters.size());
  for (const auto& each : runtime.masters)
    picks.push_back(each->picks.load(std::memory_order_relaxed));
  std::this_thread::sleep_for(observation);

  std::string text;
  for (const auto& each : runtime.masters) {
    const std::string vp = running_on(*each);
    const bool stuck = each.get() != current_master() &&
                       each->picks.load(std::memory_order_relaxed) == picks.begin()[each->index];
    text += "master " + std::to_string(each->index);
    if (vp.empty()) {
      text += " is idle\n";
    } else if (stuck) {
      text += " is stuck in " + vp +
              ": no switch in 20 ms. It computes, or it is blocked in the kernel and should use "
              "vms::blocking\n";
    } else {
      text += " runs " + vp + '\n';
    }
  }
  return text + describe_waits();
}

}  // namespace
}  // namespace vms::core

std::string vms::dump() {
  const core::lease held;
  return held.get() != nullptr ? core::describe(*held.get()) : "no runtime is alive\n";
}
