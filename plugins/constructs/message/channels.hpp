// Channels and select. Receivers wait only while the ring is empty, and senders while it is full.
//
// A select that waits has a case in the queue of each of its channels. Whoever ends it takes them
// all out, and so first reaches the select's own object, which guards its wait, and its channels.
#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <span>

#include <vms/plugin/construct.hpp>
#include <vms/plugin/interfaces/message.hpp>
#include <vms/select.hpp>

namespace vms::rendezvous {

class channels {
  using interface = plugin::message_interface;
  using channel = interface::channel;
  using transfer = interface::transfer;
  using outcome = interface::outcome;
  using master = plugin::master;

 public:
  static constexpr bool few_fast_paths = true;

  static void handle(master core, channel& target, interface::channel_send& request) {
    if (!reach_oldest(core, target.receivers)) return;
    if (!try_send(core, target, request) && request.may_wait) {
      master::block(request, target.senders);
    }
  }

  static void handle(master core, channel& source, interface::channel_receive& request) {
    if (!reach_oldest(core, source.senders)) return;
    if (!try_receive(core, source, request) && request.may_wait) {
      master::block(request, source.receivers);
    }
  }

  static void handle(master core, channel& target, interface::channel_close& /*request*/) {
    for (const auto* const queue : {&target.senders, &target.receivers}) {
      if (queue->find([&](const transfer& each) { return !reach_select(core, each); }) != nullptr)
        return;
    }
    target.closed = true;
    for (auto* const queue : {&target.senders, &target.receivers}) {
      while (reach_oldest(core, *queue) && !queue->empty())
        finish(core, *queue->front(), outcome::closed);
    }
  }

  void handle(master core, channel& own, interface::select& request) {
    if (!reach_channels(core, request.cases)) return;
    for (const interface::select_case& each : request.cases) {
      if (each.enabled &&
          !reach_oldest(core, each.sends ? each.target->receivers : each.target->senders))
        return;
    }
    const bool is_shared = detail::is_under_shared_lock(own);
    if (interface::select_case* const chosen = choose(request.cases, is_shared)) {
      (chosen->sends ? try_send : try_receive)(core, *chosen->target, *chosen);
      return;
    }
    if (!request.may_wait) return;
    for (interface::select_case& each : request.cases) {
      each.queue = nullptr;
      each.case_of = &request;
      each.object = is_shared ? nullptr : &own;
      if (!each.enabled) continue;
      master::block(each, each.sends ? each.target->senders : each.target->receivers);
    }
    master::block(request, request.waiting);
  }

  static void handle(master core, channel& /*own*/, interface::select_withdraw& request) {
    // Once another handler has taken the cases out, their channels may be gone.
    const bool is_queued = std::ranges::any_of(request.cases, &transfer::is_blocked);
    if (is_queued && reach_channels(core, request.cases)) withdraw(request.cases);
  }

 private:
  [[gnu::always_inline]] static bool try_send(master core, channel& target, transfer& sender) {
    if (target.closed) {
      sender.result = outcome::closed;
      return true;
    }
    void* room = nullptr;
    if (transfer* const receiver = target.receivers.front()) {
      room = receiver->value;
      finish(core, *receiver, outcome::moved);
    } else if (target.count < target.capacity) {
      room = target.place(target.count++);
    } else {
      return false;
    }
    sender.result = outcome::moved;
    target.type.move(room, sender.value);
    return true;
  }

  [[gnu::always_inline]] static bool try_receive(master core, channel& source, transfer& receiver) {
    if (source.count != 0) {
      receive_buffered(core, source, receiver);
    } else if (transfer* const sender = source.senders.front()) {
      finish(core, *sender, outcome::moved);
      receiver.result = outcome::moved;
      source.type.move(receiver.value, sender->value);
    } else if (source.closed) {
      receiver.result = outcome::closed;
    } else {
      return false;
    }
    return true;
  }

  [[gnu::noinline]] static void receive_buffered(master core, channel& source, transfer& receiver) {
    void* const place = source.place(0);
    source.type.move(receiver.value, place);
    source.type.destroy(place);
    receiver.result = outcome::moved;
    if (++source.oldest == source.capacity) source.oldest = 0;
    if (transfer* const sender = source.senders.front()) {
      source.type.move(place, sender->value);  // The ring was full, so this is now its last place.
      finish(core, *sender, outcome::moved);
    } else {
      --source.count;
    }
  }

  static bool reach_channels(master core, std::span<interface::select_case> cases) {
    return std::ranges::all_of(cases, [&](const interface::select_case& each) {
      return !each.enabled || core.reach(*each.target);
    });
  }

  static bool reach_select(master core, const transfer& waiter) {
    return waiter.case_of == nullptr ||
           ((waiter.object == nullptr ||
             core.reach(*static_cast<plugin::object*>(waiter.object))) &&
            reach_channels(core, waiter.case_of->cases));
  }

  /// Makes the oldest waiter one that can be finished, and drops the selects before it that have
  /// given up. Returns false if the handler is to start again.
  [[gnu::always_inline]] static bool reach_oldest(master core,
                                                  plugin::wait_queue<transfer>& queue) {
    return queue.empty() || queue.front()->case_of == nullptr || reach_oldest_select(core, queue);
  }

  [[gnu::noinline]] static bool reach_oldest_select(master core,
                                                    plugin::wait_queue<transfer>& queue) {
    for (; !queue.empty(); withdraw(queue.front()->case_of->cases)) {
      const transfer& waiter = *queue.front();
      if (!reach_select(core, waiter)) return false;
      if (waiter.case_of == nullptr || waiter.case_of->is_blocked()) break;
    }
    return true;
  }

  static void finish(master core, transfer& waiter, outcome result) {
    waiter.result = result;
    if (waiter.case_of == nullptr) [[likely]] {
      core.wake(waiter);
    } else {
      withdraw(waiter.case_of->cases);
      core.wake(*waiter.case_of);
    }
  }

  static void withdraw(std::span<interface::select_case> cases) {
    for (interface::select_case& each : cases) {
      if (each.is_blocked()) vms_unlink(&each);
    }
  }

  static bool is_ready(const interface::select_case& each) {
    if (!each.enabled) return false;
    const channel& target = *each.target;
    if (target.closed) return true;
    return each.sends ? target.count < target.capacity || !target.receivers.empty()
                      : target.count != 0 || !target.senders.empty();
  }

  /// One of the ready cases, each as likely as the others; or null.
  interface::select_case* choose(std::span<interface::select_case> cases, bool is_shared) {
    const auto ready = static_cast<std::size_t>(std::ranges::count_if(cases, is_ready));
    if (is_shared) position_ = position_ * 6364136223846793005U + 1442695040888963407U;
    if (ready == 0) return nullptr;
    const std::size_t drawn = ready > 1 ? detail::draw_below(ready) : 0;
    // A replay token of version 1 stands for the first ready case from a random position on.
    const bool by_position = drawn == ready;
    std::size_t passed_over = by_position ? 0 : drawn;
    for (std::size_t at = by_position ? (position_ >> 32U) * cases.size() >> 32U : 0;; ++at) {
      if (at == cases.size()) at = 0;
      if (is_ready(cases[at]) && passed_over-- == 0) return &cases[at];
    }
  }

  // Under the shared lock. Replay tokens depend on its sequence, with one step for each select.
  std::uint64_t position_ = 0;
};

}  // namespace vms::rendezvous
