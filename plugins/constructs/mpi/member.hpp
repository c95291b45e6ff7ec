// This rank's part in the job, from joining the others to leaving them.
#pragma once

#include <algorithm>
#include <chrono>
#include <thread>
#include <vector>

#include "collectives.hpp"
#include "ending.hpp"
#include "exchanges.hpp"
#include "wire.hpp"

namespace vms::ranks {

struct member {
  wire link;
  exchanges messages{link};
  collectives group{link};
  int under_way = 0;              // Operations that have begun, and have not been released.
  std::vector<operation*> ended;  // Those that wait to be released, and that no poll has taken.

  /// Lets the caller of an operation from `ended` go.
  void release(operation& which) {
    --which.transfers;
    --under_way;
  }
  /// Releases `which` if it is in `ended`.
  void release_if_ended(operation& which) {
    if (std::erase(ended, &which) != 0) release(which);
  }

  /// Handles what has come and what is complete, for a bounded time.
  void progress() {
    const endings end(ended);
    constexpr int most_frames = 64;
    for (int count = 0; count < most_frames && under_way != std::ssize(ended); ++count) {
      const frame* const arrived = link.arrival();
      if (arrived == nullptr) break;
      messages.on_frame(end, *arrived);
    }
    for (operation* const each : link.completed()) {
      if (group.is_current(*each)) {
        group.advance(end);
      } else {
        end.note_if_ended(*each);
      }
    }
    messages.offer_held_back();
  }

  /// Tells the others, and blocks the thread until they are all leaving too. Until then it fails
  /// their collective calls. Nothing may be under way.
  void leave() {
    const auto progress_until = [&](auto done) {
      using std::chrono::microseconds;
      // MPI has no wait that is sure to sleep, and other ranks may need this core for a long time.
      for (microseconds pause{1}; !done(); pause = std::min(pause * 2, microseconds(1000))) {
        std::this_thread::sleep_for(pause);
        progress();
      }
    };

    operation farewell;
    ++under_way;
    for (int rank = 0; rank < link.size(); ++rank) {
      link.post(farewell, rank, {frame_kind::goodbye, 0, 0, 0, 0});
    }
    for (bool all_leave = false; !all_leave;) {
      operation vote;
      ++under_way;
      group.start(vote, {collective_kind::leave});
      progress_until([&] { return release_if_ended(vote), has_ended(vote); });
      all_leave = vote.result == interface::outcome::done;
    }
    progress_until([&] { return link.is_idle() && messages.all_have_left(); });
  }
};

}  // namespace vms::ranks
