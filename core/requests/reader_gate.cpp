// A reader notes its hold and then reads the gate; a handler shuts the gate and then looks for
// holds. Whichever of the two takes a hold out of its place decides whether it counts.
#include <atomic>

#include <vms/plugin/reader_gate.hpp>

#include "requests/caller.hpp"

namespace vms::plugin {
namespace {

constexpr std::uint16_t gate_is_open = UINT16_MAX;  // Any other state counts readers.

}  // namespace

bool reader_gate::try_enter() noexcept {
  core::core_head& head = core::current_head();
  const std::atomic_ref state(state_);
  if (!head.direct || state.load(core::relaxed) != gate_is_open) return false;
  for (core::read_hold& each : static_cast<core::master&>(head).holds) {
    if (each.gate.load(std::memory_order_acquire) != nullptr) continue;
    each.reader.store(head.running->id, core::relaxed);
    each.gate = this;
    const void* own = this;
    return state == gate_is_open || !each.gate.compare_exchange_strong(own, nullptr);
  }
  return false;
}

bool reader_gate::try_leave() noexcept {
  core::core_head& head = core::current_head();
  if (!head.direct) return false;
  for (core::read_hold& each : static_cast<core::master&>(head).holds) {
    const void* own = this;
    if (each.gate.load(core::relaxed) == own &&
        each.reader.load(core::relaxed) == head.running->id) {
      return each.gate.compare_exchange_strong(own, nullptr);
    }
  }
  return false;
}

void reader_gate::note_reader() noexcept {
  const std::atomic_ref state(state_);
  const std::uint16_t readers = state.load(core::relaxed);
  if (readers == gate_is_open || !core::current_head().direct) return;
  const bool has_paid = readers >= 8 + 4 * core::this_master().runtime.masters.size();
  state.store(has_paid ? gate_is_open : static_cast<std::uint16_t>(readers + 1),
              std::memory_order_release);
}

bool reader_gate::shut() noexcept {
  const std::atomic_ref state(state_);
  if (state.load(core::relaxed) == gate_is_open) return state = 0, true;
  state.store(0, core::relaxed);
  return false;
}

vp_id reader_gate::take_hold(std::size_t& place) noexcept {
  return core::with_runtime([&](const core::engine& runtime) {
    for (; place < runtime.masters.size() * core::holds_for_a_master; ++place) {
      core::read_hold& each = runtime.masters[place / core::holds_for_a_master]
                                  ->holds[place % core::holds_for_a_master];
      const void* own = this;
      // Its own address keeps the place from being used again while the reader is looked up.
      if (each.gate != own || !each.gate.compare_exchange_strong(own, &each)) continue;
      const vp_id reader = each.reader.load(core::relaxed);
      each.gate = nullptr;
      return reader;
    }
    return vp_id{};
  });
}

}  // namespace vms::plugin
