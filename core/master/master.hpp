#pragma once

#include <array>
#include <atomic>
#include <cstdint>
#include <memory>
#include <utility>
#include <vector>

#include <vms/detail/core_view.hpp>
#include <vms/plugin/abi.h>
#include <vms/plugin/scheduler.hpp>

#include "base/biased_lock.hpp"
#include "base/seeded_random.hpp"
#include "base/time.hpp"
#include "master/exceptions.hpp"
#include "master/handler_mark.hpp"
#include "master/vp_record.hpp"
#include "memory/block_cache.hpp"
#include "memory/pages.hpp"
#include "memory/slots.hpp"

namespace vms::core {

inline constexpr auto relaxed = std::memory_order_relaxed;

struct deal_seat;
struct engine;
struct master;

/// The scheduler has declined to give a master a unit from some queue.
struct refusal {
  instant until{};           // The master asks again then,
  std::uint32_t pushes = 0;  // or once the queue's count of pushes is no longer this.
};

/// The core's side of one of the scheduler's queues.
struct alignas(64) run_queue {
  int index = 0;
  master* owner = nullptr;     // If it is one master's own, that master's lock guards it.
  vms_object* lock = nullptr;  // Otherwise this does.
  std::atomic<std::uint32_t>* size = nullptr;
  std::vector<master*> residents;  // Those that look here first. Their offers are found here too.
  std::vector<master*> servers;    // Those that look here at all. With refusals, nearest first.
  std::vector<refusal> refusals;   // For each master, if the scheduler can decline.
  bool served_by_all = false;

  alignas(64) vms_object own_lock{};
  std::atomic<std::uint32_t> own_size{0};
  // These two only if the scheduler can decline.
  std::atomic<std::uint32_t> pushes{0};
  instant refused_since = never;  // With no unit given to anyone.
};

/// A count that one thread changes and others read.
template <class Count>
void bump(std::atomic<Count>& count, int step = 1) noexcept {
  count.store(count.load(std::memory_order_relaxed) + static_cast<Count>(step),
              std::memory_order_relaxed);
}

/// A VP that got in through a plugin::reader_gate.
struct read_hold {
  std::atomic<const void*> gate{};
  std::atomic<vp_id> reader{};
};

inline constexpr std::size_t holds_for_a_master = 4;

struct core_head : detail::core_view {
  bool is_master = false;
  bool direct = false;  // Requests and switches may take their fast paths.
};

struct alignas(64) master : core_head {
  master(engine& its_engine, int its_index);

  /// A master, with its queue's lock and its caches, lies on its own node.
  static std::unique_ptr<master> make(engine& its_engine, int its_index);
  static void* operator new(std::size_t size, int os_node);
  static void operator delete(void* block, int os_node) noexcept;
  static void operator delete(void* block) noexcept;  // NOLINT(misc-new-delete-overloads)

  // Thieves poll these. `lock` guards the two pointers.
  std::atomic<std::uint32_t> queued{0};     // In its own queue.
  std::atomic<detail::offer_slot*> head{};  // The oldest offer.
  std::atomic<vms_unit*> next{};            // The unit woken last, kept for this core.

  std::atomic<std::uint32_t> picks{0};
  std::atomic<std::uint32_t> fork_credit{0};  // See forks.hpp.
  biased_lock lock{shared};
  detail::offer_slot* seen_end = nullptr;  // Under `lock`: a thief has seen the offers below this.

  alignas(64) engine& runtime;
  int index;
  int node;
  bool keeps_woken = false;
  bool pops_directly = false;  // It is `direct`, and the scheduler never declines.
  bool wants_home = false;     // The last pick found nothing because chores are due.
  bool is_lent = false;        // To a plain thread, which runs no VP on it but its own.
  std::atomic<std::uint32_t> next_tick{1};
  std::atomic<std::uint32_t> time_slices{1};  // For which a VP may keep ready work waiting.
  std::uint32_t tick_interval = 1;
  std::uint32_t ticks = 0;
  std::uint32_t picks_since_turn = 0;
  std::uint32_t picks_at_tick = 0;
  instant last_tick{};
  instant last_poll{};
  instant last_offer_turn{};
  instant retry_at =
      never;  // The end of the earliest refusal that it has met. The driver resets it.
  exception_state* exceptions = nullptr;
  vms_unit* pending = nullptr;  // Handed to the context that is switched to.
  vp_record* home = nullptr;
  void* dead_fiber = nullptr;
  std::atomic<std::int64_t> vps{0};  // Started here, less ended here.
  std::atomic<std::uint64_t> steals{0};
  handler_mark handling;
  deal_seat* seat = nullptr;
  slot_cache stacks;
  slot_cache task_stacks;
  std::vector<run_queue*> order;  // Where it looks.
  std::size_t local_queues = 1;   // How many of those it serves without stealing.
  std::uint32_t neighbour_picks = 0;
  seeded_random chance{static_cast<std::uint64_t>(index)};
  std::vector<detail::offer_slot, page_allocator<detail::offer_slot>> offers;
  block_cache blocks;

  alignas(64) std::array<read_hold, holds_for_a_master> holds;

  alignas(64) spinlock bound_lock;
  std::atomic<std::uint32_t> bound_count{0};
  std::atomic<bool> guest_is_ready{false};  // Its thread may be running a task here.
  plugin::unit_list bound;                  // Ready VPs that only this master may run.

  // When a thief first saw `next` filled at this count of picks.
  alignas(64) std::atomic<std::uint32_t> noted_picks{UINT32_MAX};
  std::atomic<instant> noted_at{};

  /// By the master itself.
  [[gnu::always_inline]] vms_unit* exchange_next(vms_unit* unit) noexcept {
    return lock.as_owner([this, unit] {
      vms_unit* const old = next.load(std::memory_order_relaxed);
      next.store(unit, std::memory_order_relaxed);
      return old;
    });
  }

  /// From any thread.
  void tick_after(std::uint32_t more_picks) noexcept {
    next_tick.store(picks.load(relaxed) + more_picks, relaxed);
  }

  [[nodiscard]] vp_record& current() const noexcept { return as_vp(*running); }
};

inline bool is_at_home(const vms_unit& unit, const master& on) noexcept {
  return unit.hints.home_node == VMS_NONE || unit.hints.home_node == on.node;
}

inline core_head& current_head() noexcept {
  return static_cast<core_head&>(*detail::current_core());
}

/// Null on a plain thread.
inline master* current_master() noexcept {
  core_head& head = current_head();
  return head.is_master ? static_cast<master*>(&head) : nullptr;
}

/// For code that only masters run.
inline master& this_master() noexcept { return static_cast<master&>(current_head()); }

/// Makes the calling thread act as `self`, or as a plain thread if that is null.
void become(master* self) noexcept;

}  // namespace vms::core
