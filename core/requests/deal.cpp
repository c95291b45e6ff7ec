// When a range is dealt, and when its caller must spawn the pieces instead.
#include <vms/detail/deal.hpp>

#include "base/sanitizers.hpp"
#include "master/dealer.hpp"
#include "requests/caller.hpp"
#include "requests/errand.hpp"

namespace vms::detail {

namespace {

bool has_shortcuts(core::engine& runtime, binding& link) {
  // The checker must be able to order all that a program does.
  return !runtime.global_lock && runtime.retracts &&
         runtime.constructs.resolve(link, runtime.fast_paths).target->has_fast_paths;
}

/// ThreadSanitizer must be told of each piece.
bool may_deal(core::engine& runtime, binding& link) {
  return !runtime.sees_spawns && !core::annotates_for_tsan() && runtime.all_serve_all &&
         has_shortcuts(runtime, link);
}

bool is_worth_timing(const index_range& range) noexcept {
  const core::master* const self = core::current_master();
  return range.divisible && self != nullptr && !self->runtime.sees_spawns;
}

}  // namespace

bool allows_shortcuts(binding& link) {
  return core::with_runtime([&](core::engine& runtime) { return has_shortcuts(runtime, link); });
}

dealt deal(binding& link, const index_range& range) {
  return core::with_runtime([&](core::engine& runtime) {
    if (runtime.sees_spawns) return dealt::to_the_scheduler;
    if (range.count == 0 || !may_deal(runtime, link)) return dealt::not_at_all;
    bool is_dealt = false;
    const auto whole = [&] { is_dealt = runtime.deals->deal(range); };
    has_stack_at(core::current_head(), __builtin_frame_address(0))
        ? whole()
        : core::run_errand(runtime, function_ref(whole), range.site);
    return is_dealt ? dealt::wholly : dealt::not_at_all;
  });
}

undealt_timer::undealt_timer(const index_range& range) noexcept
    : range_(range), start_ns_(is_worth_timing(range) ? core::steady_now().count() : 0) {}

undealt_timer::~undealt_timer() {
  core::master* const self = core::current_master();
  if (self != nullptr && start_ns_ != 0)
    self->seat->history.note(range_, core::steady_now() - core::instant(start_ns_));
}

bool run_as_task(binding& link, function_ref body, const void* site) {
  return core::with_runtime([&](core::engine& runtime) {
    if (!may_deal(runtime, link)) return false;
    core::run_errand(runtime, body, site);
    return true;
  });
}

void hint_as_dealt(vms_hints& hints, std::size_t first, std::size_t last, std::size_t count) {
  core::with_runtime([&](const core::engine& runtime) {
    const core::master& owner = runtime.deals->owner_of(first, count);
    const bool on_one_node = runtime.deals->owner_of(last - 1, count).node == owner.node;
    hints.preferred_core = static_cast<std::int16_t>(owner.index);
    hints.home_node = static_cast<std::int16_t>(on_one_node ? owner.node : VMS_NONE);
  });
}

}  // namespace vms::detail
