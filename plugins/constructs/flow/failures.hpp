// What a failed call does to the calls after it.
#pragma once

#include <cstddef>
#include <new>
#include <utility>

#include "addresses.hpp"

namespace bmdfm {

inline void spoil_everything(api::damage& errors, const api::call& failed) noexcept {
  if (!errors.overflow) {
    errors.overflow = failed.failed;
  } else if (errors.overflow_position < failed.position) {
    return;
  }
  errors.overflow_position = failed.position;
}

/// Notes that a call failed or was skipped. Returns the failure that it displaces as the first.
inline api::failure_ptr record_failure(api::damage& errors, const api::call& failed) noexcept {
  constexpr std::size_t max_spoiled = 65536;
  try {
    for (const api::use& each : failed.uses) {
      if (!each.writes) continue;
      if (errors.spoiled.size() < max_spoiled) {
        errors.spoiled.try_emplace(each.address, failed.failed);
      } else {
        spoil_everything(errors, failed);
      }
    }
  } catch (const std::bad_alloc&) {
    spoil_everything(errors, failed);
  }
  if (errors.first && errors.first_position < failed.position) return {};
  errors.first_position = failed.position;
  return std::exchange(errors.first, failed.failed);
}

/// The failure for which a call whose dependences are met must be skipped, if there is one. The
/// call itself looks at its vars.
inline api::failure_ptr reason_to_skip(const api::damage& errors, const api::call& ready) noexcept {
  for (const api::use& each : ready.uses) {
    const auto found = errors.spoiled.find(each.address);
    if (found != errors.spoiled.end()) return found->second;
  }
  if (errors.overflow && !ready.uses.empty() && errors.overflow_position < ready.position) {
    return errors.overflow;
  }
  return ready.ordered && errors.first_position < ready.position ? errors.first : nullptr;
}

inline void drop(api::call& needless, const api::failure_ptr& reason) noexcept {
  needless.dropped = true;
  if (!needless.started && !needless.failed) needless.failed = reason;
}

/// Drops all calls after a guard that failed. Returns the failure, if any, that goes with them.
inline api::failure_ptr exit_loop(api::state& flow, const api::call& guard) noexcept {
  flow.exited = guard.guards;
  flow.exit_reason = guard.failed;
  for (api::call* each = guard.later; each != nullptr; each = each->later)
    drop(*each, guard.failed);
  return flow.errors.first_position > guard.position ? std::move(flow.errors.first) : nullptr;
}

}  // namespace bmdfm
