// Messages between VPs. Whoever names a peer waits in that peer's mailbox, so that the peer's end
// can fail the wait.
#pragma once

#include <exception>
#include <string>

#include <vms/plugin/construct.hpp>
#include <vms/plugin/interfaces/message.hpp>

#include "../support/type_name.hpp"

namespace vms::rendezvous {

class mailboxes {
  using interface = plugin::message_interface;
  using exchange = interface::exchange;
  using master = plugin::master;

 public:
  static void handle(master core, plugin::object& /*peer*/, interface::send& request) {
    request.sends = true;
    if (request.peer == vp_id{}) throw usage_error("send was given no VP; pass the receiver's id");
    mailbox& peer = mailbox_of_peer(request);
    exchange* const listener = peer.listening.front();
    if (listener != nullptr && matches(request, *listener)) {
      deliver(core, request, *listener);
    } else {
      meet(core, request, peer);
    }
  }

  static void handle(master core, plugin::object& /*peer*/, interface::receive& request) {
    if (request.peer != vp_id{}) return meet(core, request, mailbox_of_peer(request));
    mailbox& own = own_mailbox(request);
    const auto fits = [&](const exchange& sender) { return matches(sender, request); };
    if (exchange* const sender = own.senders.find(fits)) {
      deliver(core, request, *sender);
    } else {
      master::block(request, own.listening);
    }
  }

  static void handle(master /*core*/, plugin::object& /*peer*/, interface::withdraw& request) {
    forget(*request.failed);
  }

 private:
  struct mailbox {
    plugin::wait_queue<exchange> senders;    // To this VP.
    plugin::wait_queue<exchange> receivers;  // From this VP.
    plugin::wait_queue<exchange> listening;  // This VP, while it receives from anyone.

    // Where this VP last waited for a named peer, which spares that peer a search. `pending` is
    // guarded by the lock of `partner`.
    vp_id partner{};
    exchange* pending = nullptr;

    void on_end(master core) {
      for (auto* const queue : {&senders, &receivers}) {
        while (exchange* const waiter = queue->front()) {
          forget(*waiter);
          core.fail(*waiter, std::make_exception_ptr(ended(*waiter)));
        }
      }
    }
  };

  /// Completes `request` if its peer is waiting for it by name, and otherwise blocks it.
  static void meet(master core, exchange& request, mailbox& peer) {
    exchange* const other = peer.partner == request.sender() ? peer.pending : nullptr;
    if (other != nullptr && other->is_blocked() && other->sends != request.sends) {
      if (matches(request, *other)) return deliver(core, request, *other);
      if (!request.limited && !other->limited) refuse_both(core, request, *other);
    }
    mailbox& own = own_mailbox(request);
    own.partner = request.peer;
    own.pending = &request;
    request.registered = &own.pending;
    master::block(request, request.sends ? peer.senders : peer.receivers, &request.peer);
  }

  static void deliver(master core, exchange& request, exchange& waiter) {
    const exchange& sender = request.sends ? request : waiter;
    exchange& receiver = request.sends ? waiter : request;
    sender.type->move(receiver.value, sender.value);
    receiver.peer = sender.sender();
    forget(waiter);
    core.wake(waiter);
  }

  static void forget(const exchange& waiter) {
    if (waiter.registered != nullptr) *waiter.registered = nullptr;
  }

  /// type_info compares names, so a type matches itself across libraries that hide their symbols.
  static bool matches(const exchange& one, const exchange& other) {
    return one.tag == other.tag && one.type->size == other.type->size &&
           *one.identity == *other.identity;
  }

  static mailbox& own_mailbox(const exchange& request) {
    mailbox* const own = master::attachment<mailbox>(request.sender());
    if (own == nullptr) throw usage_error("a VP or thread that is ending cannot exchange messages");
    return *own;
  }

  static mailbox& mailbox_of_peer(const exchange& request) {
    if (request.peer == request.sender()) {
      throw usage_error(describe(request) + ", which is itself; use a buffered channel instead");
    }
    mailbox* const peer = master::attachment<mailbox>(request.peer);
    if (peer == nullptr) throw ended(request);
    return *peer;
  }

  /// Each of the two waits only for the other, so neither wait could ever end.
  [[noreturn]] static void refuse_both(master core, const exchange& request, exchange& waiter) {
    const std::string text =
        describe(request) + ", but " + describe(waiter) + "; the types and tags must be the same";
    core.fail(waiter, std::make_exception_ptr(usage_error(text)));
    forget(waiter);
    throw usage_error(text);
  }

  static usage_error ended(const exchange& request) {
    return usage_error(describe(request) + ", which has ended");
  }

  static std::string describe(const exchange& request) {
    return plugin::name_of(request.sender()) + (request.sends ? " sends " : " receives ") +
           type_name(*request.identity) +
           (request.tag != 0 ? " with tag " + std::to_string(request.tag) : "") +
           (request.sends ? " to " : " from ") + plugin::name_of(request.peer);
  }
};

}  // namespace vms::rendezvous
