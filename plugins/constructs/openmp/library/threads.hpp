// What the library knows of a team, of each of its threads, and of the task that a thread runs.
#pragma once

#include <cstdint>
#include <exception>
#include <source_location>
#include <thread>

#include <vms/plugin/pool.hpp>
#include <vms/plugin/task.hpp>

#include "../interface.hpp"
#include "settings.hpp"
#include "shares.hpp"
#include "task_sizes.hpp"

/// Defines an entry point. exports.map gives it its version.
#define VMS_ENTRY extern "C" VMS_API

namespace vms::openmp {

class dependence_table;
struct frame;

/// Counts a task's children that have not finished, and what holds it in memory: its own run, and
/// each child that has not finished or has such a descendant.
struct family : lineage {
  static constexpr std::int64_t hold = 1;
  static constexpr std::int64_t child = std::int64_t{1} << 25U;
  static constexpr std::uint64_t holds = child - 1;

  counter members{hold};
  family* holder = nullptr;  // Its maker, or a taskgroup of that.
  void* block = nullptr;     // The memory that it lies in.
  std::size_t block_size = 0;

  [[nodiscard]] goal without_children() noexcept { return {&members, 0, holds}; }
  [[nodiscard]] goal without_descendants() noexcept { return {&members, 0, hold, holds}; }
};

struct task_group : family, plugin::pooled {
  const frame* owner = nullptr;
  task_group* outer = nullptr;
  plugin::fast_word is_cancelled;
};

/// A task while it runs.
struct frame {
  controls values;
  frame* caller = nullptr;  // The task that runs this one in place of deferring it.
  family* own = nullptr;    // For such a task, made when it first defers a descendant.
  task_group* group = nullptr;
  dependence_table* dependences = nullptr;
  std::uint32_t calls = 0;  // How many callers it has. One with a large frame counts as several.
  bool is_final = false;
};

struct team {
  interface::team_state state;
  alignas(128) counter arrivals;
  alignas(128) counter releases;  // In a large team, so that waiters do not slow arrivals.
  alignas(128) counter ends;
  alignas(128) ticket_roll tickets;
  alignas(128) counter turns;  // Iterations of ordered loops that have had theirs.
  alignas(128) plugin::fast_word phase_with_tasks;
  plugin::fast_word phase_with_short_tasks;
  plugin::fast_word is_cancelled;
  plugin::fast_word cancelled_share;  // Its phase.
  alignas(128) void* copied = nullptr;
};

/// A thread in one team, or outside all.
struct member {
  vp_id vp{};
  frame* task = &implicit;
  team* shared = nullptr;  // Null outside any region.
  int index = 0;
  int size = 1;
  std::uint64_t region = 0;  // Its first phase.
  std::uint64_t phase = 0;   // Grows at each barrier, and from one region of a team to the next.
  std::uint64_t barriers = 0;
  std::int64_t deferred = 0;  // Tasks that it has made ready and not run itself.
  int locks_held = 0;
  std::uint32_t tag = 0;        // Its name in a lock.
  bool is_crowded = false;      // Not every thread of its team has a core.
  bool takes_shortcuts = true;  // Not under the checker or TSan, which must see every order.
  bool may_fork = false;        // It is a plain thread, in no active region.
  int level = 0;
  int active_level = 0;
  int league_index = 0;
  int league_size = 1;
  const member* outer = nullptr;
  member** innermost = nullptr;  // Where its thread keeps the member that it is now.
  frame implicit;
  work_share share;
  task_timer deferred_runs;
  task_timer runs_at_once;
  alignas(128) family descendants;
  alignas(128) plugin::fast_word taken;  // Of its deferred tasks, by others.

  member() noexcept { implicit.own = &descendants; }
  member(const member&) = delete;
  member& operator=(const member&) = delete;
  ~member();
};

/// Other VPs run on a master's thread too, so this counts only for the VP that it names.
inline thread_local member* this_threads_member = nullptr;

member& find_member() noexcept;

/// The caller.
[[gnu::always_inline]] inline member& self() noexcept {
  member* const known = this_threads_member;
  if (known != nullptr && known->vp == plugin::fast_path_vp()) [[likely]] {
    return *known;
  }
  return find_member();
}

/// While it lives, the caller is the only thread of a new team, or of none if `alone` is null.
class inner_member : public member {
 public:
  inner_member(member& caller, team* alone) noexcept;
  ~inner_member();

 private:
  member& caller_;
};

/// A tag, under which reports name the caller.
std::uint32_t new_tag() noexcept;
void rename_holder(std::uint32_t tag) noexcept;
const vp_id* holders() noexcept;

/// How many masters there are. Starts a runtime if need be.
int cores() noexcept;
/// Whether the process is the child of a fork that left the masters behind.
bool has_lost_masters() noexcept;

inline bool is_fast() noexcept { return plugin::fast_path_enabled<interface>(); }

/// Compiled OpenMP code expects no exception, so an error ends the process.
template <class Work>
decltype(auto) or_fail(Work work) noexcept {
  try {
    return work();
  } catch (const std::exception& error) {
    fail(error.what());
  }
}

/// With no site of its own, a report finds the program's line on the stack.
template <class Request>
[[gnu::noinline]] void send(plugin::object_of<Request>& target, Request& request) noexcept {
  or_fail([&] { plugin::call<interface>(target, request, std::source_location{}); });
}

/// Spins while the core has nothing better to do. Returns false if the caller is to block instead.
template <class IsOver>
bool spin(const member& me, IsOver is_over) noexcept {
  // A thread that shares its processor offers it to those that it waits for.
  constexpr int yields = 32;
  if (!is_fast() || chosen().spins == 0) return false;
  for (int left = me.is_crowded ? yields : chosen().spins; left > 0; --left) {
    if (me.is_crowded ? (std::this_thread::yield(), is_over()) : plugin::spin_until(is_over)) {
      return true;
    }
  }
  return false;
}

}  // namespace vms::openmp
