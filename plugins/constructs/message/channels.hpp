// Channels and select. Receivers wait only while the ring is empty, and senders while it is full.
#pragma once

#include <cstddef>
#include <cstdint>
#include <span>

#include <vms/plugin/construct.hpp>
#include <vms/plugin/interfaces/message.hpp>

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
    const std::size_t count = request.cases.size();
    const std::size_t first = random_below(count);
    for (std::size_t step = first; step < first + count; ++step) {
      interface::select_case& each = request.cases[step < count ? step : step - count];
      if (!each.enabled) continue;
      if ((each.sends ? try_send : try_receive)(core, *each.target, each)) return;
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

  /// The same sequence in every run, so that a failure can be replayed.
  std::size_t random_below(std::size_t bound) {
    random_ = random_ * 6364136223846793005U + 1442695040888963407U;
    return (random_ >> 32U) * bound >> 32U;
  }

  std::uint64_t random_ = 0;  // Guarded by the lock that all selects share.
};

}  // namespace vms::rendezvous
