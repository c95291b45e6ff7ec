#pragma once

#include <cstddef>
#include <cstdint>
#include <exception>
#include <source_location>

#include <vms/detail/core_view.hpp>
#include <vms/plugin/abi.h>
#include <vms/task_attributes.hpp>

namespace vms::detail {
VMS_API std::exception_ptr starvation_error() noexcept;
VMS_API void submit_task(vms_unit& task, std::uint16_t reason);
/// The size of the stacks that tasks run on.
VMS_API std::size_t task_stack_size();
/// Sets the tag that units made by the running VP inherit, and returns the old one.
VMS_API std::uint64_t exchange_tag(std::uint64_t tag) noexcept;
/// Sets the home of the running VP, for a task that it runs itself, and returns the old one.
VMS_API std::int16_t exchange_home(std::int16_t node) noexcept;
// The size lets a later release add fields to the end of `task_attributes`.
VMS_API void describe_task(vms_unit& task, const task_attributes& attributes, std::size_t size,
                           std::source_location site);
/// Takes back what `describe` attached to a task that is not going to run.
VMS_API void undescribe_task(vms_unit& task) noexcept;
}  // namespace vms::detail

namespace vms::plugin {

inline constexpr vms_hints no_hints{0, VMS_NONE, VMS_NONE, 0, 0, 0, 1};

/// Work with no stack yet. `Derived` supplies:
///
///     void execute() noexcept;                    // may block, and may delete or resubmit itself
///     void abandon(std::exception_ptr) noexcept;  // instead, if no stack can be had; cannot block
///
/// Set `hints` before submitting it. The core does not touch a task once either has been called.
template <class Derived>
struct task : vms_unit {
  task() noexcept : vms_unit{&enter, nullptr, nullptr, 0, no_hints, VMS_NONE, VMS_NONE, 0, 0} {}

 private:
  static void enter(vms_unit* self, int starved) noexcept {
    if (starved != 0) [[unlikely]] {
      static_cast<Derived*>(self)->abandon(detail::starvation_error());
    } else {
      static_cast<Derived*>(self)->execute();
    }
  }
};

/// Sets all of a task's hints, and what a scheduler's `work_of` tells of it. That lasts for one
/// run: the task must be submitted or offered next, and started by its `run`, which this may
/// replace until then. Callable from handlers too. Throws usage_error for a negative core or cost.
inline void describe(vms_unit& task, const task_attributes& attributes,
                     std::source_location site = std::source_location::current()) {
  detail::describe_task(task, attributes, sizeof attributes, site);
}

/// Hands a task to the scheduler. Never blocks. In a handler, use master::submit.
inline void submit(vms_unit& task) { detail::submit_task(task, VMS_SUBMITTED); }

/// Leaves a task on the calling core, which takes its newest offer first, while idle cores take the
/// oldest. The scheduler gets it instead if it sees spawns, and places one that has a home or a
/// preferred core. In a handler, use master::offer.
inline void offer(vms_unit& task) { detail::submit_task(task, VMS_OFFERED); }

/// Takes back the calling core's newest offer, for the caller to run, if `IsMine(offer, key)`, and
/// otherwise returns null. Of another's offer only `run` may be read. May give way.
template <bool (*IsMine)(const vms_unit*, const void*) noexcept>
[[gnu::always_inline]] inline vms_unit* take_back(const void* key) noexcept {
  return detail::take_back_if<IsMine>(key);
}

/// Whether some core has nothing to do, so that splitting work would pay. Only a hint.
VMS_API bool cores_are_idle() noexcept;

}  // namespace vms::plugin
