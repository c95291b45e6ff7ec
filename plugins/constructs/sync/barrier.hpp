#pragma once

#include <string>

#include <vms/plugin/construct.hpp>
#include <vms/plugin/interfaces/sync.hpp>

namespace vms::sync {

class barriers : plugin::sync_interface::barrier {
 public:
  static void handle(plugin::master core, state& barrier, arrive& request) {
    if (request.count < 1 || request.count > barrier.missing) {
      throw usage_error("a barrier that still expects " + std::to_string(barrier.missing) +
                        " in this phase got " + std::to_string(request.count) +
                        " arrivals; give it one for each participant");
    }
    request.phase = barrier.phase;
    barrier.missing -= request.count;
    if (request.drops) --barrier.expected;
    if (barrier.missing > 0) {
      if (request.may_block) plugin::master::block(request, barrier.waiters);
    } else if (barrier.has_completion) {
      request.completes = true;
    } else {
      end_phase(core, barrier);
    }
  }

  static void handle(plugin::master core, state& barrier, advance& /*request*/) {
    end_phase(core, barrier);
  }

  static void handle(plugin::master, state& barrier, wait& request) {
    if (request.phase == barrier.phase) plugin::master::block(request, barrier.waiters);
  }

  static void handle(plugin::master, state& barrier, withdraw& request) {
    if (request.phase != barrier.phase) return;
    if (barrier.missing == 0) return plugin::master::block(request, barrier.waiters);
    ++barrier.missing;
    request.withdrawn = true;
  }

 private:
  static void end_phase(plugin::master core, state& barrier) {
    ++barrier.phase;
    barrier.missing = barrier.expected;
    core.wake_all(barrier.waiters);
  }
};

}  // namespace vms::sync
