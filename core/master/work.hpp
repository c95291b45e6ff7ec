// What each unit does, and for how long it has done so, for schedulers that ask and for traces.
//
// A unit has no room for that. So a described task's `run` is the core's, its `reserved` points to
// the description, and that holds the two values until the task starts. A VP's is its `doing`.
#pragma once

#include <cstdint>

#include <vms/vp.hpp>

#include "master/engine.hpp"

namespace vms::core {

/// The checker chooses by itself, and keeps its own number in each unit.
inline bool describes_units(const engine& runtime) noexcept {
  return (runtime.tells_work || !runtime.chosen.trace.empty()) &&
         (!runtime.driver_picks || runtime.simulated);
}

/// For a unit that has become ready, if describes_units. It keeps what it has already.
void describe_ready(const engine& runtime, const master* parent, vms_unit& unit) noexcept;

/// The attributes of a caller that may have been built before they had all their fields.
vp_attributes whole_attributes(const vp_attributes& given, std::size_t size);

/// Gives a task its own `run` back, and its description, if it has one, to the VP that runs it.
void take_on_work(vp_record& carrier, vms_unit& task) noexcept;

/// The unit's `reserved`, wherever that lies now.
std::uint64_t& drivers_word(vms_unit& unit) noexcept;

/// What a trace calls the VP's present work.
const char* name_of_work(const vp_record& worker) noexcept;

// The rest is called only when the engine is `observed`.

/// These tell the driver, and the scheduler if the step starts, resumes or ends the VP's work.
void enter_step(engine& runtime, vp_record& self, const step& what) noexcept;
void leave_step(engine& runtime, vp_record& self, const step& what) noexcept;
/// During a step: the VP is about to give up its core.
void pause_work(engine& runtime, const vp_record& self) noexcept;

}  // namespace vms::core
