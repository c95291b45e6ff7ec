// How a thread waits, and lets others go on.
#pragma once

#include <vms/vp.hpp>

#include "tasks.hpp"

namespace vms::openmp {

/// After a change on the fast path that some thread is blocked on.
inline void wake_waiters(team& shared) noexcept {
  interface::advance request;
  send(shared.state, request);
}

/// The checker knows only the order that requests give, so it takes one wherever a thread passes on
/// or takes up another's results through a counter alone.
inline void show_order(const member& me) noexcept {
  if (!me.takes_shortcuts && me.size > 1) [[unlikely]] {
    wake_waiters(*me.shared);
  }
}

/// Adds to a counter that threads of the team may wait for, and returns the sum. None waits for
/// less than `least_goal`.
inline std::uint64_t advance(team& shared, counter& word, std::int64_t amount,
                             std::uint64_t least_goal = 0) noexcept {
  if (is_fast()) [[likely]] {
    const counter::change made = word.add(amount);
    if (made.is_awaited && made.sum >= least_goal) wake_waiters(shared);
    return made.sum;
  }
  interface::advance request {
    {}, &word, amount, least_goal
  };
  send(shared.state, request);
  return request.sum;
}

inline bool phase_has_tasks(const member& me) noexcept {
  return me.shared->phase_with_tasks.value() == me.phase;
}

/// Returns once `until` is reached, and runs tasks meanwhile. While there may be any, the thread
/// blocks rather than spins, so that its master looks for them.
template <class Request>
void await(member& me, const goal& until, const welcome& takes = {}) noexcept {
  const bool takes_tasks = takes.region != 0;
  const auto has_news = [&] { return until.is_reached() || (takes_tasks && phase_has_tasks(me)); };
  while (!until.is_reached()) {
    if (takes_tasks && phase_has_tasks(me)) {
      if (run_own_offer(me, takes)) continue;
    } else if (spin(me, has_news)) {
      continue;
    }
    Request request;
    request.until = until;
    request.takes = takes;
    request.core = this_vp::core();
    send(me.shared->state, request);
    if (request.given != nullptr) run_job(me, *request.given);
  }
  show_order(me);
}

/// Returns once the tasks that the thread's implicit task made, and theirs, have finished.
template <class Request>
void finish_tasks(member& me) noexcept {
  for (task_group* open = me.implicit.group; open != nullptr; open = open->outer) {
    await<Request>(me, open->without_descendants(), {me.region});
  }
  const goal all_done = me.descendants.without_descendants();
  if (!all_done.is_reached()) await<Request>(me, all_done, {me.region});
  if (me.implicit.dependences != nullptr) forget_dependences(me.implicit);
}

/// Returns whether the region has been cancelled.
bool barrier(member& me) noexcept;

}  // namespace vms::openmp
