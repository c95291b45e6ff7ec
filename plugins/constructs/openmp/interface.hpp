// The interface "openmp": what the stand-in for libgomp asks of an implementation.
#pragma once

#include <cstdint>
#include <list>
#include <vector>

#include <vms/plugin/request.hpp>
#include <vms/plugin/scheduler.hpp>

#include "words.hpp"

namespace vms::openmp {

/// A task's place among its ancestors, which outlive it.
struct lineage {
  lineage* maker = nullptr;
  std::uint32_t depth = 0;
};

/// A deferred task. The scheduler decides when and on which core it is ready to start, but it is a
/// thread of its team that runs it.
struct job : vms_unit {
  lineage* line;
  void* group;  ///< Its innermost taskgroup.
  std::uint64_t region;
};

/// The tasks that a waiting thread may start. Those that it has suspended are tied to it, so
/// anywhere but in a barrier these are only the descendants of the innermost.
struct welcome {
  std::uint64_t region = 0;           ///< Zero for none at all.
  const lineage* ancestor = nullptr;  ///< Null for any of the region.
  const void* group = nullptr;        ///< A taskgroup of the ancestor.

  [[nodiscard]] bool admits(const job& task) const noexcept {
    constexpr std::uint32_t longest_search = 256;
    if (task.region != region) return false;
    if (ancestor == nullptr || (group != nullptr && task.group == group)) return true;
    const lineage* each = task.line;
    if (each->depth > ancestor->depth + longest_search) return false;
    while (each->depth > ancestor->depth) each = each->maker;
    return each == ancestor;
  }
};

struct interface {
  static constexpr const char* name = "openmp";
  static constexpr const char* default_implementation = "host";
  static constexpr std::uint32_t version = 1;

  struct waiting;
  struct locking;

  /// What the threads of a `doacross` loop share.
  struct progress_table {
    std::uint64_t region;
    std::uint64_t loop;
    int users;
    std::vector<counter> rows;
  };

  struct team_state : plugin::object {
    plugin::wait_queue<waiting> waiters;
    plugin::unit_list backlog;  ///< Jobs that no thread could start when they were delivered.
    std::list<progress_table> tables;
  };

  /// Returns once `until` is reached, or with a job for the thread to run meanwhile.
  struct waiting : plugin::request<team_state> {
    goal until{};
    welcome takes{};
    int core = VMS_NONE;
    job* given = nullptr;
  };
  struct barrier : waiting {
    static constexpr const char* name = "omp barrier";
  };
  struct join : waiting {
    static constexpr const char* name = "the end of omp parallel";
  };
  struct taskwait : waiting {
    static constexpr const char* name = "omp taskwait";
  };
  struct taskgroup : waiting {
    static constexpr const char* name = "the end of omp taskgroup";
  };
  struct make_task : waiting {
    static constexpr const char* name = "omp task";
  };
  struct ordered : waiting {
    static constexpr const char* name = "omp ordered";
  };

  /// Adds to a counter, and wakes those whose goal is reached. With no counter it only wakes.
  struct advance : plugin::request<team_state> {
    static constexpr const char* name = "omp progress";
    counter* word = nullptr;
    std::int64_t amount = 0;
    std::uint64_t least_goal = 0;
    std::uint64_t sum = 0;
  };

  /// Passes a job on to a thread, if possible to the one on `core`.
  struct deliver : plugin::request<team_state> {
    static constexpr const char* name = "omp task is ready";
    job* ready;
    int core;
  };

  /// A `single`, a section or chunks of a loop.
  struct claim : plugin::request<team_state> {
    static constexpr const char* name = "omp work share";
    ticket_roll* roll;
    range share;
    std::uint64_t parts;
    range taken{};
  };

  /// The first of `users` threads makes the table, and the last to close it frees it.
  struct open_table : plugin::request<team_state> {
    static constexpr const char* name = "omp for ordered";
    std::uint64_t region;
    std::uint64_t loop;
    int users;
    std::size_t rows;
    progress_table* table = nullptr;
  };
  struct close_table : plugin::request<team_state> {
    static constexpr const char* name = "the end of omp for ordered";
    progress_table* table;
  };

  /// Serves all the locks whose addresses hash to it.
  struct alignas(64) lock_desk : plugin::object {
    plugin::wait_queue<locking> waiters;
  };

  /// Sent again for as long as it returns without `acquired`.
  struct locking : plugin::request<lock_desk> {
    lock_word* word = nullptr;
    std::uint32_t tag = 0;
    const vp_id* holders = nullptr;  ///< By tag.
    bool may_block = true;
    bool acquired = false;
  };
  struct critical : locking {
    static constexpr const char* name = "omp critical";
  };
  struct atomic : locking {
    static constexpr const char* name = "omp atomic";
  };
  struct set_lock : locking {
    static constexpr const char* name = "omp_set_lock";
  };
  struct set_nest_lock : locking {
    static constexpr const char* name = "omp_set_nest_lock";
  };
  struct test_lock : locking {
    static constexpr const char* name = "omp_test_lock";
  };
  struct unlock : plugin::request<lock_desk> {
    static constexpr const char* name = "omp unlock";
    lock_word* word;
  };

  using requests = plugin::request_list<barrier, join, taskwait, taskgroup, make_task, ordered,
                                        advance, deliver, claim, open_table, close_table, critical,
                                        atomic, set_lock, set_nest_lock, test_lock, unlock>;
};

}  // namespace vms::openmp
