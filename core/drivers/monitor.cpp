#include "drivers/monitor.hpp"

#include <algorithm>
#include <utility>

#include "master/forks.hpp"
#include "master/pick.hpp"

namespace vms::core {
namespace {

constexpr duration between_looks = 5ms;

void interrupt(master& busy) noexcept {
  want_forks(busy);
  if (busy.overdue.exchange(true, relaxed) && busy.shared.load(relaxed)) return;
  // A visit sends the next child that it takes back through the core.
  busy.lock.lock_as_visitor();
  busy.lock.unlock_as_visitor();
}

}  // namespace

monitor::monitor(engine& runtime, idle_protocol& idle)
    : runtime_(runtime),
      idle_(idle),
      seen_(runtime.masters.size()),
      ticks_("watching the masters", between_looks, [this] { return look(); }) {}

/// The flag is set before the last look, and a master reads it after it has changed the epoch.
bool monitor::may_rest() noexcept {
  const std::optional<std::uint64_t> epoch = idle_.idle_epoch();
  if (std::exchange(last_epoch_, epoch) != epoch || !epoch) return false;
  is_resting_ = true;
  return idle_.idle_epoch() == epoch;
}

duration monitor::look() noexcept {
  const instant next_ageing = age_slots();
  const instant now = steady_now();
  if (may_rest()) return next_ageing == never ? never : std::max(next_ageing - now, between_looks);

  const bool timer_is_late = runtime_.timers.earliest() < now - late_timer;
  const bool nobody_polls = runtime_.event_waits.load(relaxed) != 0 && !idle_.has_idle_master();
  for (const auto& each : runtime_.masters) {
    progress& last = seen_.begin()[each->index];
    const std::uint32_t picks = each->picks.load(relaxed);
    const bool has_moved = std::exchange(last.picks, picks) != picks;
    if (runtime_.masters.size() > 1) grant_forks(*each);
    if (has_moved) last.since = now - between_looks;
    const bool slice_is_over = now - last.since >= time_slice * each->time_slices.load(relaxed);
    if (timer_is_late || (!has_moved && nobody_polls) ||
        (slice_is_over && has_queued_work(*each))) {
      if (timer_is_late) each->tick_after(1);
      interrupt(*each);
    }
  }
  return between_looks;
}

}  // namespace vms::core
