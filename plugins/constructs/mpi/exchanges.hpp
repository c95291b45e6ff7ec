// Sends and receives. The receiver's rank does the matching, and the sender hears how it went:
//
//     short:            offer_with_data ->   <- taken
//     long, or limited: offer ->             <- accept    commit and the data ->
//
// A sender that gives up before it has an answer says `withdraw`. A receiver may answer `refuse`
// instead, and fails only at the `commit`, since the offer may have been withdrawn long ago.
// Whoever gives up does not wait for its frames to leave, since the other rank may not be
// listening.
#pragma once

#include <string>
#include <vector>

#include "ending.hpp"
#include "wire.hpp"

namespace vms::ranks {

class exchanges {
 public:
  explicit exchanges(wire& link) : wire_(link), has_left_(link.size()) {}

  /// Throws usage_error unless the peer is a rank, or may be `anyone`.
  void require_peer(const operation& which, bool may_be_anyone) const;

  void send(endings end, operation& sender);
  void receive(endings end, operation& receiver);
  void give_up(endings end, operation& which);
  void on_frame(endings end, const frame& arrived);
  /// Makes the offers that were held back for a rank which is listening again.
  void offer_held_back();

  /// Whether every rank's goodbye has come, this one's too, so that no frame is on its way here.
  [[nodiscard]] bool all_have_left() const { return departures_ == wire_.size(); }

 private:
  using operations = std::vector<operation*>;

  /// For operations, which all come before this rank's own goodbye.
  [[nodiscard]] bool all_others_have_left() const { return departures_ == wire_.size() - 1; }

  void make_offer(operation& sender);
  void on_offer(endings end, const frame& offer);
  void on_answer(endings end, const frame& answer);
  void on_verdict(endings end, const frame& verdict);
  void on_goodbye(endings end, int rank);

  /// Answers an offer that fits. Returns false if the offer is still open afterwards.
  bool answer(endings end, operation& receiver, const frame& offer);
  /// Fails an operation whose peer can never answer.
  bool fail_if_alone(endings end, operation& which) const;

  wire& wire_;
  std::uint64_t last_serial_ = 0;
  operations held_back_;  // Limited senders that wait to make their offer.
  operations offering_;   // Senders that wait for an answer.
  operations waiting_;    // Receivers with no offer, oldest first.
  operations accepted_;   // Receivers that wait for a verdict.
  frames offers_;         // Offers with no receiver, oldest first.
  std::vector<bool> has_left_;
  int departures_ = 0;
};

}  // namespace vms::ranks
