// When a range is dealt, and when its caller must spawn the pieces instead.
#include <vms/detail/deal.hpp>

#include "base/sanitizers.hpp"
#include "master/dealer.hpp"
#include "requests/caller.hpp"

namespace vms::detail {

dealt deal(binding& link, const index_range& range) {
  return core::with_runtime([&](core::engine& runtime) {
    if (runtime.sees_spawns) return dealt::to_the_scheduler;
    // ThreadSanitizer must be told of each piece, and the checker must be able to order them.
    if (runtime.global_lock || core::annotates_for_tsan() || !runtime.retracts ||
        !runtime.all_serve_all) {
      return dealt::not_at_all;
    }
    if (range.count == 0) return dealt::not_at_all;
    const auto flags = runtime.constructs.resolve(link, runtime.fast_paths).target->table.flags;
    if (core::current_master() == nullptr) core::stand_in();  // Nothing may fail once it is dealt.
    const bool is_dealt = (flags & VMS_CONSTRUCT_FAST_PATH) != 0 && runtime.deals->deal(range);
    return is_dealt ? dealt::wholly : dealt::not_at_all;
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
