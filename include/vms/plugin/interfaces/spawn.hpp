// The interface "spawn": children that run in parallel, and the joins that wait for them.
#pragma once

#include <cstdint>

#include <vms/plugin/request.hpp>
#include <vms/plugin/task.hpp>

namespace vms::plugin {

/// On the fast path, a child is offered on its parent's core with no request, and taken back and
/// called with none. It then sends `finish` only if another VP ran it, and its parent says in
/// `wait` how many such children there are.
struct spawn_interface {
  static constexpr const char* name = "spawn";
  static constexpr const char* default_implementation = "fork-join";
  static constexpr std::uint32_t version = 1;

  struct join;

  /// Its fields are set only when it is spawned by request.
  struct child : vms_unit {
    child* older;
    child* newer;
    bool listed;  ///< It is in its join's list of children that may not have started.
    bool paces;   ///< It sends `begin` when it starts.
  };

  struct spawn : request<join> {
    static constexpr const char* name = "spawn";
    static constexpr wait_kind waits = wait_kind::children;
    child* spawned;
  };
  struct begin : request<join> {
    static constexpr const char* name = "spawn.begin";
  };
  /// Asks for a child that has not started, to run it on the requester's stack.
  struct reclaim : request<join> {
    static constexpr const char* name = "spawn.reclaim";
    child* reclaimed = nullptr;
  };
  struct finish : request<join> {
    static constexpr const char* name = "spawn.finish";
    child* finished;  ///< Null for one that was spawned on the fast path.
  };
  struct wait : request<join> {
    static constexpr const char* name = "sync";
    static constexpr wait_kind waits = wait_kind::children;
    std::int64_t unrequested;  ///< Children spawned on the fast path that will send `finish`.
  };

  /// All zero when new.
  struct join : object {
    std::uint16_t spawns = 0;
    std::uint16_t pacers = 0;     ///< Children that pace and have not begun.
    std::int64_t unfinished = 0;  ///< Negative while `wait` has not yet counted some that finished.
    wait_queue<wait> waiters;
    wait_queue<spawn> producers;
    child* newest = nullptr;
  };

  using requests = request_list<spawn, begin, reclaim, finish, wait>;
};

}  // namespace vms::plugin
