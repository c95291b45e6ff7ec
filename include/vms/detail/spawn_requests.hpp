// The steps that task_group and parallel_invoke share when they cannot use the fast path.
#pragma once

#include <cstdint>
#include <source_location>

#include <vms/detail/core_view.hpp>
#include <vms/plugin/interfaces/spawn.hpp>

namespace vms::detail {

using spawn_api = plugin::spawn_interface;

/// Whether a parent whose frame holds `local` may offer a child and expect to call it later.
[[gnu::always_inline]] inline bool can_spawn_fast(const core_view& core,
                                                  const void* local) noexcept {
  return plugin::fast_path_enabled<spawn_api>() && can_offer(core) && has_stack_at(core, local);
}

inline bool has_stack_to_spare() noexcept {
  return has_stack_at(*current_core(), __builtin_frame_address(0));
}

/// `child.run` is set. May block while the parent is far ahead of its children.
inline void request_spawn(spawn_api::join& join, spawn_api::child& child, const vms_hints& hints,
                          std::source_location site) {
  child.hints = hints;
  child.queue = VMS_NONE;
  child.last_core = VMS_NONE;
  child.reserved = 0;
  plugin::call<spawn_api>(join, spawn_api::spawn{{}, &child}, site);
}

/// Runs the join's children that have not started, newest first, while there is stack for them.
inline void run_unstarted(spawn_api::join& join, std::source_location site) {
  while (has_stack_to_spare()) {
    spawn_api::reclaim request;
    plugin::call<spawn_api>(join, request, site);
    spawn_api::child* const child = request.reclaimed;
    if (child == nullptr) return;
    const std::uint64_t own_tag = exchange_tag(child->tag);
    child->run(child, 0);
    exchange_tag(own_tag);
  }
}

}  // namespace vms::detail
