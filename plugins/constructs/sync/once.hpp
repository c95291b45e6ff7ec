#pragma once

#include <vms/plugin/construct.hpp>
#include <vms/plugin/interfaces/sync.hpp>

namespace vms::sync {

struct once_flags : plugin::sync_interface::once {
  static void handle(plugin::master, state& flag, begin& request) {
    if (flag.done.value() != 0) return;
    if (flag.runner == vp_id{}) {
      flag.runner = request.sender();
      request.runs = true;
    } else if (flag.runner == request.sender()) {
      throw usage_error(plugin::name_of(request.sender()) +
                        " used a once_flag or singleton from inside its own function; it would "
                        "wait for itself, so break the recursion");
    } else {
      plugin::master::block(request, flag.waiters, &flag.runner);
    }
  }

  static void handle(plugin::master core, state& flag, end& request) {
    flag.runner = {};
    if (request.succeeded) {
      flag.done.publish(1);
      core.wake_all(flag.waiters);
    } else if (begin* const next = flag.waiters.front()) {
      flag.runner = next->sender();
      next->runs = true;
      core.wake(*next);
    }
  }
};

}  // namespace vms::sync
