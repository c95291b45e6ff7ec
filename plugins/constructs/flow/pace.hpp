// Decides when calls are too short to share between cores. Handing a call to another core moves
// several cache lines, which takes a microsecond or two; one core alone gets through shorter calls
// faster than two. These decisions affect speed only.
#pragma once

#include <algorithm>
#include <chrono>
#include <utility>

#include "addresses.hpp"

namespace bmdfm {

inline constexpr std::chrono::nanoseconds handover_cost{2000};

inline bool calls_are_short(const api::pace& speed) noexcept { return speed.grain < handover_cost; }

inline void note_run_time(api::pace& speed, std::chrono::nanoseconds took) noexcept {
  // The cap keeps one interrupted call from passing for a change of grain.
  speed.grain += (std::min(took, 4 * handover_cost) - speed.grain) / 8;
}

inline bool may_have_ready_call(const api::state& flow) noexcept {
  return !flow.ready.empty() || flow.deferred != nullptr;
}

/// Whether the submitter of short calls should let them run. A whole window of them would push each
/// other out of the nearest cache between their submission and their start.
inline bool is_time_to_pause(api::state& flow) noexcept {
  constexpr std::uint64_t calls_in_cache = 48;
  if (!calls_are_short(flow.speed) || !may_have_ready_call(flow) ||
      flow.unfinished < calls_in_cache || flow.admitted - flow.speed.last_pause < calls_in_cache) {
    return false;
  }
  flow.speed.last_pause = flow.admitted;
  return true;
}

/// Whether another core is racing through short calls, so that `core` would only slow it down. It
/// turns false within a few looks once that core stalls, in a long call or in other work.
inline bool would_hinder(api::pace& speed, int core, std::chrono::nanoseconds now) noexcept {
  constexpr unsigned patience = 3;
  const std::chrono::nanoseconds elapsed = now - std::exchange(speed.last_look, now);
  const std::uint32_t steps = std::exchange(speed.steps, 0);
  speed.looks_in_vain = steps == 0 ? speed.looks_in_vain + 1 : 0;
  // Under `vms check` no time passes, and all cores are welcome.
  return calls_are_short(speed) && speed.busy_core != core && speed.busy_core != VMS_NONE &&
         elapsed.count() > 0 && speed.looks_in_vain <= patience &&
         elapsed < handover_cost * (std::int64_t{steps} + 2 * patience);
}

}  // namespace bmdfm
