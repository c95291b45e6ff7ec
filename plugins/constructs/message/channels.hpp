// Channels and select. Receivers wait only while the ring is empty, and senders while it is full.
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
  static void handle(master core, channel& target, interface::channel_send& request) {
    if (!try_send(core, target, request) && request.may_wait) {
      master::block(request, target.senders);
    }
  }

  static void handle(master core, channel& source, interface::channel_receive& request) {
    if (!try_receive(core, source, request) && request.may_wait) {
      master::block(request, source.receivers);
    }
  }

  static void handle(master core, channel& target, interface::channel_close& /*request*/) {
    target.closed = true;
    for (auto* const queue : {&target.senders, &target.receivers}) {
      while (transfer* const waiter = oldest(*queue)) finish(core, *waiter, outcome::closed);
    }
  }

  void handle(master core, channel& /*any*/, interface::select& request) {
    if (interface::select_case* const chosen = choose(request.cases)) {
      (chosen->sends ? try_send : try_receive)(core, *chosen->target, *chosen);
      return;
    }
    if (!request.may_wait) return;
    for (interface::select_case& each : request.cases) {
      each.queue = nullptr;
      each.case_of = &request;
      if (!each.enabled) continue;
      master::block(each, each.sends ? each.target->senders : each.target->receivers);
    }
    master::block(request, request.waiting);
  }

  static void handle(master /*core*/, channel& /*any*/, interface::select_withdraw& request) {
    withdraw(request.cases);
  }

 private:
  [[gnu::always_inline]] static bool try_send(master core, channel& target, transfer& sender) {
    if (target.closed) {
      sender.result = outcome::closed;
      return true;
    }
    void* room = nullptr;
    if (transfer* const receiver = oldest(target.receivers)) {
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
    } else if (transfer* const sender = oldest(source.senders)) {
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
    if (transfer* const sender = oldest(source.senders)) {
      source.type.move(place, sender->value);  // The ring was full, so this is now its last place.
      finish(core, *sender, outcome::moved);
    } else {
      --source.count;
    }
  }

  /// Drops the cases of selects that have given up but not yet withdrawn.
  static transfer* oldest(plugin::wait_queue<transfer>& queue) {
    for (;;) {
      transfer* const waiter = queue.front();
      if (waiter == nullptr || waiter->case_of == nullptr || waiter->case_of->is_blocked()) {
        return waiter;
      }
      vms_unlink(waiter);
    }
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
    channel& target = *each.target;
    if (target.closed) return true;
    return each.sends ? target.count < target.capacity || oldest(target.receivers) != nullptr
                      : target.count != 0 || oldest(target.senders) != nullptr;
  }

  /// One of the ready cases, each as likely as the others; or null.
  interface::select_case* choose(std::span<interface::select_case> cases) {
    // Replay tokens depend on this sequence, and on one draw for each select.
    random_ = random_ * 6364136223846793005U + 1442695040888963407U;
    const auto below = [this](std::size_t bound) { return (random_ >> 32U) * bound >> 32U; };

    const auto ready = static_cast<std::size_t>(std::ranges::count_if(cases, is_ready));
    if (ready == 0) return nullptr;
    // A token of version 1 stands for the first ready case from a random position on.
    const bool by_position = ready > 1 && detail::is_checked();
    std::size_t passed_over = by_position ? 0 : below(ready);
    for (std::size_t at = by_position ? below(cases.size()) : 0;; ++at) {
      if (at == cases.size()) at = 0;
      if (is_ready(cases[at]) && passed_over-- == 0) return &cases[at];
    }
  }

  std::uint64_t random_ = 0;  // Guarded by the lock that all selects share.
};

}  // namespace vms::rendezvous
