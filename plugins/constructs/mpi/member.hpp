// This rank's part in the job, from joining the others to leaving them.
#pragma once

#include <algorithm>
#include <chrono>
#include <thread>

#include "collectives.hpp"
#include "ending.hpp"
#include "exchanges.hpp"
#include "wire.hpp"

namespace vms::ranks {

struct member {
  wire link;
  exchanges messages{link};
  collectives group{link};
  int under_way = 0;

  /// Handles what has come and what is complete, for a bounded time.
  void progress(endings end) {
    constexpr int most_frames = 64;
    for (int count = 0; count < most_frames && under_way != 0; ++count) {
      const frame* const arrived = link.arrival();
      if (arrived == nullptr) break;
      messages.on_frame(end, *arrived);
    }
    for (operation* const each : link.completed()) {
      if (group.is_current(*each)) {
        group.advance(end);
      } else {
        end.wake_if_ended(*each);
      }
    }
  }

  /// Tells the others, and blocks the thread until they are all leaving too. Until then it fails
  /// their collective calls. Nothing may be under way.
  void leave() {
    vms_request nobody{};  // No request is blocked, so none is woken.
    const endings end(plugin::master(nobody), under_way);
    const auto progress_until = [&](auto done) {
      using std::chrono::microseconds;
      // MPI has no wait that is sure to sleep, and other ranks may need this core for a long time.
      for (microseconds pause{1}; !done(); pause = std::min(pause * 2, microseconds(1000))) {
        std::this_thread::sleep_for(pause);
        progress(end);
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
      progress_until([&] { return has_ended(vote); });
      all_leave = vote.result == interface::outcome::done;
    }
    progress_until([&] { return farewell.transfers == 0 && messages.all_have_left(); });
  }
};

}  // namespace vms::ranks
