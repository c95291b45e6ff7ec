// OpenMP's waits: a thread blocks until a counter reaches its goal, and is handed tasks meanwhile.
#include <vms/plugin/construct.hpp>

#include "interface.hpp"

namespace vms::openmp {
namespace {

using plugin::master;
using team_state = interface::team_state;
using waiting = interface::waiting;

class host {
 public:
  static constexpr bool fast_path = true;

  static void handle(master /*core*/, team_state& team, waiting& request) {
    // First, so that a change on the fast path either is seen here or sends a request.
    request.until.word->count_waiters(1);
    if (request.until.is_reached() || (request.given = take_job(team, request.takes)) != nullptr) {
      request.until.word->count_waiters(-1);
    } else {
      master::block(request, team.waiters);
    }
  }

  static void handle(master core, team_state& team, interface::advance& request) {
    if (request.word != nullptr) {
      const counter::change made = request.word->add(request.amount);
      request.sum = made.sum;
      if (!made.is_awaited || made.sum < request.least_goal) return;
    }
    for (waiting* next = team.waiters.front(); next != nullptr;) {
      waiting& each = *std::exchange(next, team.waiters.after(*next));
      if (each.until.is_reached()) release(core, each);
    }
  }

  static void handle(master core, team_state& team, interface::deliver& request) {
    job& ready = *request.ready;
    const auto may_run = [&](const waiting& each) { return each.takes.admits(ready); };
    waiting* runner = team.waiters.find(
        [&](const waiting& each) { return each.core == request.core && may_run(each); });
    if (runner == nullptr) runner = team.waiters.find(may_run);
    if (runner != nullptr) {
      runner->given = &ready;
      return release(core, *runner);
    }
    vms_unit* before = team.backlog.back();
    while (before != nullptr && before->hints.priority < ready.hints.priority)
      before = before->prev;
    team.backlog.insert_after(before, ready);
  }

  static void handle(master /*core*/, team_state& /*team*/, interface::claim& request) {
    request.taken = request.roll->take(request.share, request.parts);
  }

  static void handle(master /*core*/, team_state& team, interface::open_table& request) {
    team.tables.remove_if(
        [&](const auto& cancelled) { return cancelled.region != request.region; });
    const auto found =
        std::ranges::find(team.tables, request.loop, &interface::progress_table::loop);
    if (found == team.tables.end()) {
      team.tables.push_back(
          {request.region, request.loop, request.users, std::vector<counter>(request.rows)});
    }
    request.table = found != team.tables.end() ? &*found : &team.tables.back();
  }

  static void handle(master /*core*/, team_state& team, interface::close_table& request) {
    if (--request.table->users != 0) return;
    team.tables.remove_if([&](const auto& each) { return &each == request.table; });
  }

  // A release wakes one waiter to ask again, so a running thread can take the lock first. The
  // others depend on that one to mark the lock as awaited once more.
  static void handle(master /*core*/, interface::lock_desk& desk, interface::locking& request) {
    lock_word& word = *request.word;
    const auto is_rival = [&](const interface::locking& each) { return each.word == &word; };
    std::uint32_t next = 0;
    for (std::uint32_t seen = word.value();; seen = word.value()) {
      request.acquired = seen == 0;
      if (!request.acquired && !request.may_block) return;
      next = request.acquired ? lock_word::held_by(request.tag) : seen;
      if (!request.acquired || desk.waiters.find(is_rival) != nullptr)
        next |= lock_word::is_awaited;
      if (word.try_change(seen, next)) break;
    }
    if (!request.acquired) master::block(request, desk.waiters);
    const vp_id& holder = request.holders[lock_word::tag_in(next)];
    for (auto* each = desk.waiters.front(); each != nullptr; each = desk.waiters.after(*each)) {
      if (is_rival(*each)) each->holder = reinterpret_cast<const std::uint64_t*>(&holder);
    }
  }

  static void handle(master core, interface::lock_desk& desk, interface::unlock& request) {
    request.word->clear();
    const auto wants_it = [&](const interface::locking& each) { return each.word == request.word; };
    if (interface::locking* const next = desk.waiters.find(wants_it)) core.wake(*next);
  }

 private:
  static void release(master core, waiting& blocked) noexcept {
    blocked.until.word->count_waiters(-1);
    core.wake(blocked);
  }

  /// The oldest for a thread in a barrier. Descendants are more likely among the newest.
  static job* take_job(team_state& team, const welcome& takes) noexcept {
    if (takes.region == 0) return nullptr;
    const bool oldest = takes.ancestor == nullptr;
    for (vms_unit* each = oldest ? team.backlog.front() : team.backlog.back(); each != nullptr;
         each = oldest ? each->next : each->prev) {
      if (!takes.admits(static_cast<job&>(*each))) continue;
      team.backlog.remove(*each);
      return static_cast<job*>(each);
    }
    return nullptr;
  }
};

}  // namespace
}  // namespace vms::openmp

const vms_plugin_descriptor* vms_plugin_entry() {
  return vms::plugin::describe_construct<vms::openmp::interface, vms::openmp::host>(
      "host", "barriers, locks, work shares and tasks for programs that run with --openmp");
}
