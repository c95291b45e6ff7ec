#pragma once

#include <string>

#include <vms/plugin/construct.hpp>
#include <vms/plugin/interfaces/sync.hpp>

namespace vms::sync {

struct latches : plugin::sync_interface::latch {
  static void handle(plugin::master core, state& latch, arrive& request) {
    if (request.count < 0 || request.count > latch.count) {
      throw usage_error("a latch at " + std::to_string(latch.count) + " was counted down by " +
                        std::to_string(request.count) + "; it can only fall, and not below zero");
    }
    latch.count -= request.count;
    request.open = latch.count == 0;
    if (request.open) {
      core.wake_all(latch.waiters);
    } else if (request.may_block) {
      plugin::master::block(request, latch.waiters);
    }
  }
};

}  // namespace vms::sync
