#pragma once

#include <string>

#include <vms/plugin/construct.hpp>
#include <vms/plugin/interfaces/sync.hpp>

namespace vms::sync {

/// A release goes straight to a waiter, so the count is zero while anyone waits.
struct semaphores : plugin::sync_interface::semaphore {
  static void handle(plugin::master, state& semaphore, acquire& request) {
    if (semaphore.count > 0) {
      --semaphore.count;
      request.acquired = true;
    } else if (request.may_block) {
      plugin::master::block(request, semaphore.waiters);
    }
  }

  static void handle(plugin::master core, state& semaphore, release& request) {
    if (request.count < 0 || request.count > request.max - semaphore.count) {
      throw usage_error("a semaphore at " + std::to_string(semaphore.count) + " was released by " +
                        std::to_string(request.count) + "; release from 0 to " +
                        std::to_string(request.max - semaphore.count));
    }
    semaphore.count += request.count;
    for (; semaphore.count > 0 && !semaphore.waiters.empty(); --semaphore.count) {
      semaphore.waiters.front()->acquired = true;
      core.wake(*semaphore.waiters.front());
    }
  }
};

}  // namespace vms::sync
