#include "exchanges.hpp"

#include <algorithm>

#include "../support/type_name.hpp"

namespace vms::ranks {
namespace {

using outcome = interface::outcome;

bool fits(const operation& receiver, const frame& offer) {
  return receiver.tag == offer.head.tag &&
         (receiver.peer == interface::anyone || receiver.peer == offer.source);
}

header about(frame_kind kind, const operation& which) {
  return {kind, which.serial, which.tag, fingerprint(*which.values.type), which.values.count};
}

/// Takes out the operation that `arrived` is about, if it is still there.
operation* take(std::vector<operation*>& among, const frame& arrived) {
  const auto found = std::ranges::find_if(among, [&](const operation* each) {
    return each->serial == arrived.head.serial && each->peer == arrived.source;
  });
  if (found == among.end()) return nullptr;
  operation* const taken = *found;
  among.erase(found);
  return taken;
}

std::string mismatch(const operation& own, const char* verb, const frame& theirs,
                     const char* their_verb) {
  const bool same_type = theirs.head.type == fingerprint(*own.values.type);
  return std::string(same_type ? "size" : "type") + " mismatch: this rank " + verb + ' ' +
         std::to_string(own.values.count) + " of " + type_name(*own.values.type->identity) +
         " with tag " + std::to_string(own.tag) + ", but rank " + std::to_string(theirs.source) +
         ' ' + their_verb + ' ' + std::to_string(theirs.head.count) +
         (same_type ? "" : " of another type");
}

}  // namespace

void exchanges::require_peer(const operation& which, bool may_be_anyone) const {
  if (which.peer == interface::anyone) {
    if (!may_be_anyone) throw usage_error("mpi::send was given no rank; pass the receiver's");
    return;
  }
  wire_.require_rank(which.peer);
}

void exchanges::send(endings end, operation& sender) {
  if (fail_if_alone(end, sender)) return;
  // Otherwise a loop of sends that give up would pile frames up without end.
  if (sender.limited && wire_.is_backed_up(sender.peer)) return held_back_.push_back(&sender);
  make_offer(sender);
}

void exchanges::offer_held_back() {
  std::erase_if(held_back_, [this](operation* each) {
    if (wire_.is_backed_up(each->peer)) return false;
    make_offer(*each);
    return true;
  });
}

void exchanges::make_offer(operation& sender) {
  sender.serial = ++last_serial_;
  offering_.push_back(&sender);
  if (sender.limited || sender.values.bytes() > frame::capacity) {
    wire_.post(sender, sender.peer, about(frame_kind::offer, sender));
  } else {
    wire_.post(sender, sender.peer, about(frame_kind::offer_with_data, sender),
               {sender.values.data, sender.values.bytes()});
  }
}

void exchanges::receive(endings end, operation& receiver) {
  const auto offer =
      std::ranges::find_if(offers_, [&](const frame& each) { return fits(receiver, each); });
  if (offer != offers_.end()) {
    if (answer(end, receiver, *offer)) wire_.recycle(offers_, offer);
  } else if (!fail_if_alone(end, receiver)) {
    waiting_.push_back(&receiver);
  }
}

void exchanges::give_up(endings end, operation& which) {
  if (std::erase(offering_, &which) != 0) {
    wire_.post(which, which.peer, about(frame_kind::withdraw, which));
    wire_.abandon_frames(which);
    end.decide(which, outcome::none);
  } else if (std::erase(waiting_, &which) + std::erase(held_back_, &which) != 0) {
    end.decide(which, outcome::none);
  }
}

void exchanges::on_frame(endings end, const frame& arrived) {
  switch (arrived.head.kind) {
    case frame_kind::offer_with_data:
    case frame_kind::offer:
      return on_offer(end, arrived);
    case frame_kind::taken:
    case frame_kind::accept:
    case frame_kind::refuse:
      return on_answer(end, arrived);
    case frame_kind::commit:
    case frame_kind::withdraw:
      return on_verdict(end, arrived);
    case frame_kind::goodbye:
      return on_goodbye(end, arrived.source);
  }
}

void exchanges::on_offer(endings end, const frame& offer) {
  for (auto each = waiting_.begin(); each != waiting_.end();) {
    operation& receiver = **each;
    if (!fits(receiver, offer)) {
      ++each;
      continue;
    }
    each = waiting_.erase(each);
    if (answer(end, receiver, offer)) return;
  }
  wire_.keep(offer, offers_);
}

bool exchanges::answer(endings end, operation& receiver, const frame& offer) {
  const bool same_type = offer.head.type == fingerprint(*receiver.values.type);
  const bool same_size = offer.head.count == receiver.values.count;
  if (same_type && !same_size && receiver.may_resize) {
    receiver.values.count = offer.head.count;
    end.decide(receiver, outcome::again);
    return false;
  }
  receiver.serial = offer.head.serial;
  receiver.peer = offer.source;
  if (!same_type || !same_size) {
    wire_.post(receiver, offer.source, about(frame_kind::refuse, receiver));
    receiver.error =
        std::make_exception_ptr(usage_error(mismatch(receiver, "receives", offer, "sends")));
    accepted_.push_back(&receiver);
  } else if (offer.head.kind == frame_kind::offer_with_data) {
    wire_.post(receiver, offer.source, about(frame_kind::taken, receiver));
    std::copy_n(offer.data.begin(), receiver.values.bytes(), receiver.values.data);
    end.decide(receiver, outcome::done);
  } else {
    wire_.post(receiver, offer.source, about(frame_kind::accept, receiver));
    accepted_.push_back(&receiver);
  }
  return true;
}

void exchanges::on_answer(endings end, const frame& answer) {
  operation* const sender = take(offering_, answer);
  if (sender == nullptr) return;  // It has withdrawn.
  if (answer.head.kind != frame_kind::taken) {
    wire_.post(*sender, sender->peer, about(frame_kind::commit, *sender));
  }
  if (answer.head.kind == frame_kind::refuse) {
    return end.fail(*sender, mismatch(*sender, "sends", answer, "receives"));
  }
  if (answer.head.kind == frame_kind::accept) wire_.send_data(*sender);
  end.decide(*sender, outcome::done);
}

void exchanges::on_verdict(endings end, const frame& verdict) {
  operation* const receiver = take(accepted_, verdict);
  if (receiver == nullptr) {
    const auto offer = std::ranges::find_if(offers_, [&](const frame& each) {
      return each.source == verdict.source && each.head.serial == verdict.head.serial;
    });
    if (offer != offers_.end()) wire_.recycle(offers_, offer);
  } else if (verdict.head.kind == frame_kind::withdraw) {
    receiver->error = nullptr;
    wire_.abandon_frames(*receiver);
    end.decide(*receiver, outcome::again);
  } else if (receiver->error) {
    end.decide(*receiver, outcome::none);
  } else {
    wire_.receive_data(*receiver);
    end.decide(*receiver, outcome::done);
  }
}

void exchanges::on_goodbye(endings end, int rank) {
  // A rank leaves with no operation under way, so none of its offers is open.
  has_left_[rank] = true;
  ++departures_;
  for (operations* const list : {&held_back_, &offering_, &waiting_}) {
    std::erase_if(*list, [&](operation* each) { return fail_if_alone(end, *each); });
  }
}

bool exchanges::fail_if_alone(endings end, operation& which) const {
  if (which.peer == interface::anyone) {
    if (!all_others_have_left()) return false;
    end.fail(which,
             "nothing can come from another rank, because none is left in the job; to wait for "
             "this rank's own VPs, name it");
  } else {
    if (!has_left_[which.peer]) return false;
    end.fail(which, "rank " + std::to_string(which.peer) + " has ended, and so cannot answer");
  }
  return true;
}

}  // namespace vms::ranks
