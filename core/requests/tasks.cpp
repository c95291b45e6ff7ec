// What plugins can do with tasks outside a handler.
#include <vms/numa.hpp>
#include <vms/plugin/fast_word.hpp>
#include <vms/plugin/request.hpp>
#include <vms/plugin/task.hpp>

#include "base/text.hpp"
#include "master/exceptions.hpp"
#include "master/handlers.hpp"
#include "master/pick.hpp"
#include "master/ready.hpp"
#include "requests/caller.hpp"

namespace vms {

void detail::submit_task(vms_unit& task, std::uint16_t reason) {
  task.reason = reason;
  if (core::current_head().direct) [[likely]] {
    core::master& self = core::this_master();
    return core::make_ready(self.runtime, &self, task);
  }
  // There a handler would give up its turn, or ask for the one lock, while it holds that.
  const core::master* const self = core::current_master();
  if (self != nullptr && (self->runtime.driver_picks || self->runtime.global_lock)) {
    core::refuse_in_handler("plugin::submit");
  }
  const core::caller from({"submits a task"});
  core::make_ready(from.runtime(), core::current_master(), task);
}

std::uint64_t detail::exchange_tag(std::uint64_t tag) noexcept {
  core::master* const self = core::current_master();
  return self != nullptr ? std::exchange(self->current().tag, tag) : 0;
}

std::int16_t detail::exchange_home(std::int16_t node) noexcept {
  core::master* const self = core::current_master();
  if (self == nullptr) return VMS_NONE;
  const std::int16_t before = std::exchange(self->current().hints.home_node, node);
  if (self->runtime.observed) self->runtime.pilot->rehomed(*self);
  return before;
}

std::size_t detail::task_stack_size() {
  return core::with_runtime([](const core::engine& runtime) { return runtime.task_stack_size; });
}

bool detail::spin_until(bool (*is_over)(void*) noexcept, void* argument) noexcept {
  constexpr int looks_between_checks = 16;
  core::master* const self = core::current_master();
  if (self == nullptr || self->runtime.driver_picks) return false;
  for (core::instant start{};;) {
    for (int look = 0; look < looks_between_checks; ++look) {
      if (is_over(argument)) return true;
      core::cpu_relax();
    }
    const core::instant now = core::steady_now();
    if (start == core::instant{}) start = now;
    if (!core::spins_on(*self, now - start)) return false;
  }
}

bool plugin::cores_are_idle() noexcept {
  core::master* const self = core::current_master();
  return self != nullptr && self->runtime.pilot->has_idle_master();
}

void declare_access(int node, std::size_t bytes) noexcept {
  core::master* const self = core::current_master();
  if (self == nullptr || !self->runtime.observed || node < 0) return;
  self->runtime.pilot->touched(*self, node % self->runtime.machine_for_plugins.nodes, bytes);
}

// NOLINTNEXTLINE(performance-unnecessary-value-param): the caller gives the error up.
void plugin::report_unobserved(std::exception_ptr error) noexcept {
  if (!error || core::is_unwinding()) return;
  const core::lease held;
  core::master* const self = core::current_master();
  core::engine* const runtime = self != nullptr ? &self->runtime : held.get();
  if (runtime != nullptr && !runtime->is_default) return runtime->report(error);
  core::warn("an error that nobody collected: " + core::message_of(error));
}

}  // namespace vms
