#pragma once

#include <algorithm>
#include <string>

#include <vms/plugin/construct.hpp>
#include <vms/plugin/interfaces/sync.hpp>

namespace vms::sync {

/// One queue for readers and writers. Its front is always one who cannot get in.
class shared_mutexes : plugin::sync_interface::shared_mutex {
 public:
  static void handle(plugin::master, state& mutex, lock& request) {
    if (request.exclusive) count_all_readers(mutex);
    if (mutex.waiters.empty() && fits(mutex, request)) {
      if (!request.exclusive) mutex.readers.note_reader();
      return admit(mutex, request);
    }
    if (!request.may_block) return;
    if ((mutex.exclusive || request.exclusive) &&
        (mutex.latest_holder == request.sender() || place_of(mutex, request.sender()) != nullptr)) {
      throw usage_error(plugin::name_of(request.sender()) +
                        " locked a shared_mutex that it already holds; unlock it first");
    }
    plugin::master::block(request, mutex.waiters, &mutex.latest_holder);
  }

  static void handle(plugin::master core, state& mutex, unlock& request) {
    if (place_of(mutex, request.sender()) == nullptr) count_all_readers(mutex);
    vp_id* const place = place_of(mutex, request.sender());
    if (mutex.exclusive != request.exclusive || (place == nullptr && knows_all_holders(mutex))) {
      throw usage_error(plugin::name_of(request.sender()) +
                        " unlocked a shared_mutex that it does not hold for " +
                        (request.exclusive ? "writing" : "reading") + "; lock it first");
    }
    if (place != nullptr) *place = {};
    if (mutex.latest_holder == request.sender()) mutex.latest_holder = {};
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

  static vp_id* place_of(state& mutex, vp_id holder) {
    const auto found = std::ranges::find(mutex.known_holders, holder);
    return found != mutex.known_holders.end() ? &*found : nullptr;
  }

  static bool knows_all_holders(const state& mutex) {
    const auto vacant = static_cast<std::size_t>(std::ranges::count(mutex.known_holders, vp_id{}));
    return mutex.holders + vacant <= mutex.known_holders.size();
  }

  static void count_in(state& mutex, vp_id holder) {
    if (vp_id* const vacant = place_of(mutex, vp_id{})) *vacant = holder;
    ++mutex.holders;
    mutex.latest_holder = holder;
  }

  static void count_all_readers(state& mutex) {
    mutex.readers.close([&](vp_id reader) { count_in(mutex, reader); });
  }

  static void admit(state& mutex, lock& request) {
    count_in(mutex, request.sender());
    mutex.exclusive = request.exclusive;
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
