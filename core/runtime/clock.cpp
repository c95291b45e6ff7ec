#include <vms/clock.hpp>

#include "diagnostics/program_time.hpp"
#include "requests/caller.hpp"
#include "runtime/life_cycle.hpp"

namespace vms {
namespace {

/// Calls `use` with the runtime that is alive, or with null.
template <class Use>
auto with_any_runtime(Use use) noexcept {
  if (core::master* const self = core::current_master()) return use(&self->runtime);
  const core::lease held;
  return use(held.get());
}

void change_region(void (*change)(core::instant) noexcept) noexcept {
  with_any_runtime([&](core::engine* runtime) {
    if (runtime != nullptr) runtime->pilot->region_changes();
    change(runtime != nullptr ? runtime->pilot->tell_time() : core::steady_now());
    if (runtime != nullptr) runtime->pilot->region_changed();
  });
}

}  // namespace

clock::time_point clock::now() noexcept {
  if (!core::has_virtual_time()) return time_point(core::steady_now());
  return time_point(core::program_time(with_any_runtime([](core::engine* runtime) {
    return runtime != nullptr ? runtime->pilot->tell_time() : core::steady_now();
  })));
}

timed_region::timed_region() noexcept {
  core::watch_process();
  change_region(&core::open_timed_region);
}

timed_region::~timed_region() { change_region(&core::close_timed_region); }

}  // namespace vms
