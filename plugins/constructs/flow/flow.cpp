// Transparent dataflow after BMDFM. A call counts the dependences that it misses, and is ready when
// none is left.
//
// Ready calls wait in the flow's own list, and whenever that list or the batch holds a call, or the
// submitter has paused, the starter task is queued. So any core that runs out of work finds them,
// whatever the submitter and the running calls do, while short calls follow one another without a
// trip through the scheduler.
//
// The oldest unfinished call is always ready. So while short calls end one by one in program order,
// their dependences are deferred, and are looked at only once a second call is wanted.
#include <algorithm>
#include <new>
#include <string>
#include <utility>

#include <vms/plugin/construct.hpp>
#include <vms/plugin/interfaces/flow.hpp>

#include "addresses.hpp"
#include "failures.hpp"
#include "pace.hpp"

namespace bmdfm {
namespace {

using vms::plugin::master;

bool needs_starter(const api::state& flow) noexcept {
  return may_have_ready_call(flow) || !flow.paused.empty();
}

/// One handler's work on a flow, for a requester on `core`.
class step {
 public:
  step(master on, api::state& flow, int core) noexcept : on_(on), flow_(flow), core_(core) {}

  /// Admits the batched calls, oldest first, and ends the batch.
  void collect() const noexcept {
    api::call* oldest = nullptr;
    for (api::call* each = api::batch::of(flow_.batched.close()).newest; each != nullptr;
         each = each->earlier) {
      each->later = std::exchange(oldest, each);
    }
    flow_.batched.set(0);
    while (oldest != nullptr) admit(*std::exchange(oldest, oldest->later));
  }

  void admit(api::call& added) const noexcept {
    added.position = ++flow_.admitted;
    ++flow_.unfinished;
    ++flow_.speed.steps;
    added.later = nullptr;
    added.earlier = std::exchange(flow_.newest, &added);
    (added.earlier != nullptr ? added.earlier->later : flow_.oldest) = &added;
    if (flow_.exited != api::loop_id::none) drop(added, flow_.exit_reason);

    if (flow_.deferred == nullptr) flow_.deferred = &added;
    if (!calls_are_short(flow_.speed) || added.hints.home_node != VMS_NONE ||
        added.guards != api::loop_id::none || flow_.last_guard != nullptr || added.dropped) {
      link_deferred();
    }
  }

  /// Removes a call that has ended, and readies those that waited only for it.
  void retire(api::call& ended) const noexcept {
    --flow_.unfinished;
    ++flow_.speed.steps;
    (ended.earlier != nullptr ? ended.earlier->later : flow_.oldest) = ended.later;
    (ended.later != nullptr ? ended.later->earlier : flow_.newest) = ended.earlier;
    if (flow_.last_guard == &ended) flow_.last_guard = nullptr;
    if (flow_.unlinked == &ended) {
      flow_.unlinked = nullptr;
      return;
    }

    if (ended.earlier == nullptr && ended.later != nullptr && ended.later != flow_.deferred &&
        ended.later->ordered) {
      meet_dependence(*ended.later);
    }
    while (!ended.readers.empty()) meet_dependence(*ended.readers.pop().reader);
    addresses(flow_.addresses)
        .release(ended, calls_are_short(flow_.speed) ? VMS_NONE : core_,
                 [this](api::call& user) { meet_dependence(user); });
  }

  /// The oldest ready call, or null.
  [[nodiscard]] api::call* take() const noexcept {
    if (flow_.ready.empty() && flow_.deferred != nullptr) {
      if (flow_.deferred == flow_.oldest) {
        flow_.unlinked = std::exchange(flow_.deferred, flow_.deferred->later);
        return &launch(*flow_.unlinked);
      }
      link_deferred();
    }
    return flow_.ready.empty() ? nullptr : &launch(flow_.ready.pop());
  }

  /// Every handler that changes the flow ends with this.
  void settle() const noexcept {
    if (flow_.starter_queued) return;
    if (needs_starter(flow_)) {
      flow_.starter_queued = true;
      flow_.starter->hints = vms::plugin::no_hints;
      on_.offer(*flow_.starter);  // Newest first, so that nested flows run depth-first.
    } else if (flow_.unfinished == 0) {
      while (api::wait* const waiter = flow_.waiters.front()) {
        // A wait past a loop's exit is dropped too, and must not take the errors with it.
        if (flow_.errors.first && flow_.exited == api::loop_id::none) {
          waiter->errors = std::exchange(flow_.errors, {});
        }
        on_.wake(*waiter);
      }
    }
  }

 private:
  [[gnu::noinline]] void link_deferred() const noexcept {
    api::call* const first = std::exchange(flow_.deferred, nullptr);
    if (api::call* const running = std::exchange(flow_.unlinked, nullptr)) {
      try {
        addresses(flow_.addresses).claim(*running);  // The oldest gets them all.
      } catch (const std::bad_alloc&) {
        fail_for_lack_of_memory(*first);
      }
    }
    for (api::call* each = first; each != nullptr; each = each->later) link(*each);
  }

  /// Counts the dependences that a call misses. Those before it have been linked.
  void link(api::call& added) const noexcept {
    added.missing = added.ordered && added.earlier != nullptr ? 2 : 1;
    for (api::input& each : added.inputs) {
      if (each.source->owner == &flow_ && each.source->ready.value() == 0) {
        follow(*each.source->producer, each);
      }
    }
    const bool is_guard = added.guards != api::loop_id::none;
    if (flow_.last_guard != nullptr && (is_guard || !added.uses.empty())) {
      added.gate.reader = &added;
      follow(*flow_.last_guard, added.gate);
    }
    if (is_guard) flow_.last_guard = &added;
    if (!added.uses.empty()) claim_addresses(added);
    meet_dependence(added);
  }

  static void follow(api::call& producer, api::input& need) noexcept {
    producer.readers.push(need);
    ++need.reader->missing;
  }

  void claim_addresses(api::call& added) const noexcept {
    try {
      added.missing += addresses(flow_.addresses).claim(added);
    } catch (const std::bad_alloc&) {
      fail_for_lack_of_memory(added);
    }
  }

  /// In a catch block. Later calls that name any address are skipped too.
  void fail_for_lack_of_memory(api::call& added) const noexcept {
    added.uses = {};
    if (added.dropped) return;
    added.failed = api::make_failure(std::current_exception());
    spoil_everything(flow_.errors, added);
  }

  void meet_dependence(api::call& waiting) const noexcept {
    if (--waiting.missing != 0) return;
    if (waiting.hints.home_node == VMS_NONE && !calls_are_short(flow_.speed)) {
      const std::int16_t warm = addresses::warm_core(waiting);
      if (warm != core_) waiting.hints.preferred_core = warm;
    }
    if (waiting.hints.home_node != VMS_NONE || waiting.hints.preferred_core != VMS_NONE) {
      on_.submit(launch(waiting));
    } else {
      flow_.ready.push(waiting);
    }
  }

  api::call& launch(api::call& ready) const noexcept {
    ready.started = true;
    if ((flow_.errors.first || flow_.errors.overflow) && !ready.failed) {
      ready.failed = reason_to_skip(flow_.errors, ready);
    }
    return ready;
  }

  master on_;
  api::state& flow_;
  int core_;
};

class flow_plugin {
 public:
  static constexpr bool fast_path = true;

  explicit flow_plugin(vms::plugin::machine where) : nodes_(where.nodes()) {}

  void handle(master on, api::state& flow, api::submit& request) const {
    if (request.added != nullptr) check_homes(*request.added);
    const step work(on, flow, request.core);
    flow.speed.busy_core = request.core;
    work.collect();
    request.accepted = flow.unfinished < flow.window;
    if (!request.accepted) {
      master::block(request, flow.submitters);
    } else if (request.added != nullptr) {
      work.admit(*request.added);
      if (request.core != VMS_NONE && is_time_to_pause(flow)) {
        master::block(request, flow.paused);
        flow.pause_is_used = false;
      }
    }
    work.settle();
    if (flow.starter_queued && calls_are_short(flow.speed)) {
      const auto room =
          std::min<std::uint64_t>(api::batch::max_room, flow.window - flow.unfinished);
      flow.batched.open(api::batch{nullptr, room}.word());
    }
  }

  static void handle(master on, api::state& flow, api::start& request) {
    if (would_hinder(flow.speed, request.core, request.now) && needs_starter(flow)) {
      flow.starter->hints.preferred_core = static_cast<std::int16_t>(flow.speed.busy_core);
      on.submit(*flow.starter);
      return;
    }
    const step work(on, flow, request.core);
    flow.starter_queued = false;
    flow.speed.busy_core = request.core;
    work.collect();
    request.next_call = work.take();
    // A second start means that the first has blocked, or is slow, and a pause must not wait for
    // it.
    if (std::exchange(flow.pause_is_used, true) || request.next_call == nullptr)
      on.wake_all(flow.paused);
    work.settle();
  }

  static void handle(master on, api::state& flow, api::finish& request) {
    api::call& ended = *request.ended;
    if (ended.failed && !ended.dropped) {
      request.discarded = ended.guards != api::loop_id::none ? exit_loop(flow, ended)
                                                             : record_failure(flow.errors, ended);
    }
    if (request.took) note_run_time(flow.speed, *request.took);
    flow.speed.busy_core = request.core;
    const step work(on, flow, request.core);
    work.retire(ended);

    const bool refill = !flow.submitters.empty() && flow.unfinished <= flow.window / 2;
    if (request.wants_more && !refill) request.next_call = work.take();
    // The scheduler gets its say between long calls.
    if (request.next_call != nullptr && !calls_are_short(flow.speed)) {
      on.submit(*std::exchange(request.next_call, nullptr));
    }
    if (request.next_call == nullptr) on.wake_all(flow.paused);
    work.settle();
    if (refill) on.wake_all(flow.submitters);
  }

  static void handle(master on, api::state& flow, api::wait& request) {
    master::block(request, flow.waiters);
    step(on, flow, VMS_NONE).settle();
  }

  static void handle(master /*on*/, api::state& flow, api::inspect& request) {
    request.has_failed = flow.errors.first && (flow.oldest == nullptr ||
                                               flow.oldest->position > flow.errors.first_position);
  }

  static void handle(master on, api::state& flow, api::end_loop& request) {
    const step work(on, flow, VMS_NONE);
    work.collect();
    for (api::call* each = flow.oldest; each != nullptr; each = each->later) {
      if (each->guards != request.loop || each->dropped) continue;
      // The submitter can see a guard fail before that guard's `finish` arrives.
      if (request.guard_failed) request.discarded[0] = exit_loop(flow, *each);
      each->dropped = true;  // It must not drop what follows the loop.
    }
    if (flow.exited == request.loop) {
      flow.exited = api::loop_id::none;
      request.discarded[1] = std::move(flow.exit_reason);
    }
    work.settle();
  }

  static void handle(master /*on*/, api::result& version, api::get& request) {
    if (version.ready.close() == 0) master::block(request, version.waiters);
  }

  static void handle(master on, api::result& version, api::publish& request) {
    version.ready.publish(1);
    request.woke = !version.waiters.empty();
    on.wake_all(version.waiters);
  }

 private:
  void check_homes(const api::call& added) const {
    int highest = added.hints.home_node;
    for (const api::use& each : added.uses) highest = std::max<int>(highest, each.home);
    if (highest >= nodes_) {
      throw vms::usage_error("a flow call was given NUMA node " + std::to_string(highest) +
                             " as a home, but this machine's nodes are numbered from 0 to " +
                             std::to_string(nodes_ - 1));
    }
  }

  int nodes_;
};

}  // namespace
}  // namespace bmdfm

const vms_plugin_descriptor* vms_plugin_entry() {
  return vms::plugin::describe_construct<bmdfm::api, bmdfm::flow_plugin>(
      "bmdfm", "transparent dataflow: sequential calls that run by their data dependences");
}
