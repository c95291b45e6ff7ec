// The steps that task_group and parallel_invoke share when they cannot use the fast path.
#pragma once

#include <atomic>
#include <cstdint>
#include <memory>
#include <source_location>
#include <thread>

#include <vms/detail/core_view.hpp>
#include <vms/plugin/interfaces/spawn.hpp>

namespace vms::detail {

using spawn_api = plugin::spawn_interface;

/// Whether a parent whose frame holds `local` may offer a child and expect to call it later.
[[gnu::always_inline]] inline bool can_spawn_fast(const core_view& core,
                                                  const void* local) noexcept {
  // Without these hints, GCC lays out the slow path as the straight one.
  return __builtin_expect(plugin::fast_path_enabled<spawn_api>(), true) &&
         __builtin_expect(can_offer(core), true) && has_stack_at(core, local);
}

/// A join that is made when it is first needed, which for most parents is never. That saves four
/// stores in every spawn. Anyone may ask for it.
class lazy_join {
 public:
  lazy_join() noexcept {}  // NOLINT(modernize-use-equals-default): leaves the join unset.

  [[gnu::noinline]] spawn_api::join& get() noexcept {
    for (stage seen = stage_.load(std::memory_order_acquire); seen != stage::made;
         seen = stage_.load(std::memory_order_acquire)) {
      if (seen == stage::unmade && stage_.compare_exchange_strong(seen, stage::being_made)) {
        std::construct_at(&join_);
        stage_.store(stage::made, std::memory_order_release);
      } else {
        std::this_thread::yield();
      }
    }
    return join_;
  }

 private:
  enum class stage : std::uint32_t { unmade, being_made, made };

  std::atomic<stage> stage_{stage::unmade};
  union {
    spawn_api::join join_;
  };
};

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

inline void request_spawn(spawn_api::join& join, spawn_api::child& child,
                          const task_attributes& attributes, std::source_location site) {
  child.queue = VMS_NONE;
  child.last_core = VMS_NONE;
  child.reserved = 0;
  plugin::describe(child, attributes, site);
  plugin::call<spawn_api>(join, spawn_api::spawn{{}, &child}, site);
}

/// Runs the join's children that have not started, newest first, while there is stack for them.
inline void run_unstarted(spawn_api::join& join, std::source_location site) {
  while (has_stack_to_spare()) {
    plugin::give_way();
    spawn_api::reclaim request;
    plugin::call<spawn_api>(join, request, site);
    spawn_api::child* const child = request.reclaimed;
    if (child == nullptr) return;
    const std::uint64_t own_tag = exchange_tag(child->tag);
    if (child->hints.home_node == VMS_NONE) [[likely]] {
      child->run(child, 0);
    } else {
      const std::int16_t own_home = exchange_home(child->hints.home_node);
      child->run(child, 0);
      exchange_home(own_home);
    }
    exchange_tag(own_tag);
  }
}

}  // namespace vms::detail
