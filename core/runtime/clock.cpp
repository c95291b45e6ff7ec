#include <vms/clock.hpp>

#include "diagnostics/program_time.hpp"
#include "requests/caller.hpp"
#include "runtime/life_cycle.hpp"

namespace vms {
namespace {

void change_region(void (*change)(core::instant) noexcept) noexcept {
  core::with_any_runtime([&](core::engine* runtime) {
    if (runtime != nullptr) runtime->pilot->region_changes();
    change(runtime != nullptr ? runtime->pilot->tell_time() : core::steady_now());
    if (runtime != nullptr) runtime->pilot->region_changed();
  });
}

}  // namespace

clock::time_point clock::now() noexcept {
  if (!core::has_virtual_time()) return time_point(core::steady_now());
  return time_point(core::program_time(core::with_any_runtime([](core::engine* runtime) {
    return runtime != nullptr ? runtime->pilot->tell_time() : core::steady_now();
  })));
}

timed_region::timed_region() noexcept {
  core::watch_process();
  change_region(&core::open_timed_region);
}

timed_region::~timed_region() { change_region(&core::close_timed_region); }

}  // namespace vms
