#pragma once

#include <string>

#include <vms/plugin/construct.hpp>
#include <vms/plugin/interfaces/sync.hpp>

namespace vms::sync {

/// One queue for readers and writers. Its front is always one who cannot get in.
class shared_mutexes : plugin::sync_interface::shared_mutex {
 public:
  static void handle(plugin::master, state& mutex, lock& request) {
    if (mutex.waiters.empty() && fits(mutex, request)) return admit(mutex, request);
    if (!request.may_block) return;
    if (mutex.latest_holder == request.sender() && (mutex.exclusive || request.exclusive)) {
      throw usage_error(plugin::name_of(request.sender()) +
                        " locked a shared_mutex that it already holds; unlock it first");
    }
    plugin::master::block(request, mutex.waiters, &mutex.latest_holder);
  }

  static void handle(plugin::master core, state& mutex, unlock& request) {
    const bool is_latest = mutex.latest_holder == request.sender();
    if (mutex.holders == 0 || mutex.exclusive != request.exclusive ||
        (mutex.exclusive && !is_latest)) {
      throw usage_error(plugin::name_of(request.sender()) +
                        " unlocked a shared_mutex that it does not hold for " +
                        (request.exclusive ? "writing" : "reading") + "; lock it first");
    }
    if (is_latest) mutex.latest_holder = {};
    mutex.exclusive = false;
    --mutex.holders;
    admit_waiters(core, mutex);
  }

  static void handle(plugin::master core, state& mutex, give_up& /*request*/) {
    admit_waiters(core, mutex);
  }

 private:
  static bool fits(const state& mutex, const lock& request) {
    return mutex.holders == 0 || (!mutex.exclusive && !request.exclusive);
  }

  static void admit(state& mutex, lock& request) {
    ++mutex.holders;
    mutex.exclusive = request.exclusive;
    mutex.latest_holder = request.sender();
    request.acquired = true;
  }

  static void admit_waiters(plugin::master core, state& mutex) {
    while (!mutex.waiters.empty() && fits(mutex, *mutex.waiters.front())) {
      admit(mutex, *mutex.waiters.front());
      core.wake(*mutex.waiters.front());
    }
  }
};

}  // namespace vms::sync
