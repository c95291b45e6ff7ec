// What the bundled implementations of the interface "mutex" share.
#pragma once

#include <cstdint>
#include <string>

#include <vms/plugin/construct.hpp>
#include <vms/plugin/interfaces/mutex.hpp>

namespace vms::mutexes {

using interface = plugin::mutex_interface;
using mutex_state = interface::mutex_state;
using plugin::master;

/// A mutex and its condition variable. `Policy` decides what becomes of a mutex that is unlocked:
///
///     static void pass_on(master, mutex_state&);      // someone waits for it
///     static bool expects_retry(const mutex_state&);  // a woken waiter has yet to ask again
template <class Policy>
class basic_mutex {
 public:
  static void handle(master, mutex_state& mutex, interface::lock& request) {
    if (take_if_free(mutex, request.sender())) {
      request.acquired = true;
    } else if (holder_of(mutex) == request.sender()) {
      refuse_relock(request.sender());
    } else {
      master::block(request, mutex.waiters, mutex.holder);
    }
  }

  static void handle(master, mutex_state& mutex, interface::try_lock& request) {
    request.acquired = take_if_free(mutex, request.sender());
  }

  static void handle(master core, mutex_state& mutex, interface::unlock& request) {
    require_holder(mutex, request.sender(), "unlocked a mutex");
    if (!mutex.waiters.empty()) {
      Policy::pass_on(core, mutex);
    } else {
      mutex.holder.set(0);  // Closed, or it could be destroyed before this request lets go of it.
    }
  }

  static void handle(master core, interface::condition_state& condition, interface::wait& request) {
    mutex_state& mutex = *request.mutex;
    require_holder(mutex, request.sender(), "waited on a condition variable with a mutex");
    condition.unwatched.set(0);  // Before the mutex is free, so that its next holder sees this.
    master::block(request, condition.waiters);
    request.released = true;
    if (!mutex.waiters.empty()) {
      Policy::pass_on(core, mutex);
    } else {
      mutex.holder.open(0);
    }
  }

  static void handle(master core, interface::condition_state& condition,
                     interface::notify& request) {
    if (request.all) {
      core.wake_all(condition.waiters);
    } else if (!condition.waiters.empty()) {
      core.wake(*condition.waiters.front());
    }
    if (condition.waiters.empty()) condition.unwatched.set(1);
  }

 protected:
  static vp_id holder_of(const mutex_state& mutex) noexcept { return vp_id{mutex.holder.value()}; }

  /// Makes the longest waiter the holder.
  static void hand_over(master core, mutex_state& mutex) noexcept {
    interface::lock& next = *mutex.waiters.front();
    next.acquired = true;
    core.wake(next);
    give(mutex, next.sender());
  }

 private:
  static bool take_if_free(mutex_state& mutex, vp_id taker) noexcept {
    if (mutex.holder.close() != 0) return false;
    give(mutex, taker);
    return true;
  }

  /// The holder may unlock on the fast path unless a waiter depends on it to be woken.
  static void give(mutex_state& mutex, vp_id holder) noexcept {
    if (mutex.waiters.empty() || Policy::expects_retry(mutex)) {
      mutex.holder.open(static_cast<std::uint64_t>(holder));
    } else {
      mutex.holder.set(static_cast<std::uint64_t>(holder));
    }
  }

  /// Once this has returned, no fast path can change the word: only its holder could.
  static void require_holder(const mutex_state& mutex, vp_id sender, const char* deed) {
    const vp_id holder = holder_of(mutex);
    if (holder != sender) [[unlikely]] {
      refuse_stranger(sender, holder, deed);
    }
  }

  [[noreturn, gnu::cold, gnu::noinline]] static void refuse_stranger(vp_id sender, vp_id holder,
                                                                     const char* deed) {
    throw usage_error(plugin::name_of(sender) + ' ' + deed + " that it does not hold (" +
                      (holder == vp_id{} ? "nobody" : plugin::name_of(holder)) +
                      " does); lock it first");
  }

  [[noreturn, gnu::cold, gnu::noinline]] static void refuse_relock(vp_id sender) {
    throw usage_error(plugin::name_of(sender) +
                      " locked a mutex that it already holds; unlock it first, or use "
                      "vms::transaction, which is re-entrant");
  }
};

}  // namespace vms::mutexes
