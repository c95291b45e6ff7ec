#pragma once

#include <concepts>
#include <cstdint>
#include <source_location>

#include <vms/plugin/abi.h>
#include <vms/wait_limit.hpp>

namespace vms {

class team_member;

namespace detail {

class team;

VMS_API bool run_team(void (*call)(const void* fn, team_member& member), const void* fn,
                      const wait_limit& limit, std::source_location site);

}  // namespace detail

/// What parallel_team gives each call. Only that call's own VP may use it.
class team_member {
 public:
  team_member(const team_member&) = delete;
  team_member& operator=(const team_member&) = delete;
  ~team_member() = default;

  /// From 0, and the same as its core.
  [[nodiscard]] int index() const noexcept { return index_; }
  [[nodiscard]] int size() const noexcept { return size_; }

  /// Waits until every member has called it as often. It spins while its core has nothing else to
  /// run, and blocks otherwise. If the team ends early, it throws something that the member must
  /// let pass.
  VMS_API void barrier(std::source_location site = std::source_location::current());

 private:
  friend detail::team;

  team_member(detail::team& of, int index, int size) noexcept
      : team_(&of), index_(index), size_(size) {}

  detail::team* team_;
  int index_;
  int size_;
  std::uint64_t barriers_ = 0;
};

/// Calls `fn(team_member&)` once on each core, in VPs that stay there. No call begins until every
/// core has started its member, so they may wait for each other in any way. Blocks until all have
/// returned. Callable from VPs, tasks and plain threads.
///
/// A member that throws ends the others at their next barrier, and the error of the lowest is
/// rethrown. So does `limit`, and it then returns false. A member that returns while others wait at
/// a barrier is a usage_error.
template <std::invocable<team_member&> F>
bool parallel_team(F&& fn, const wait_limit& limit = {},
                   std::source_location site = std::source_location::current()) {
  const auto call = [&](team_member& member) { fn(member); };
  const auto erased = [](const void* closure, team_member& member) {
    (*static_cast<decltype(&call)>(closure))(member);
  };
  return detail::run_team(erased, &call, limit, site);
}

}  // namespace vms
