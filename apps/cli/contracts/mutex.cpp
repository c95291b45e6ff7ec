// The contract of mutexes and condition variables.
#include <mutex>

#include <vms/vms.hpp>

#include "contracts/contract.hpp"

namespace vms::cli {
namespace {

template <class Acquire>
void contend(Acquire acquire) {
  mutex lock;
  std::atomic<int> inside{0};
  at_once(3, [&](int index) {
    if (!(index == 0 ? acquire(lock) : (lock.lock(), true))) return;
    const std::lock_guard guard(lock, std::adopt_lock);
    occupy(inside, 1);
  });
  require(lock.try_lock(), "the mutex stayed locked");
  lock.unlock();
}

void held_mutex_is_refused() {
  mutex lock;
  const std::lock_guard guard(lock);
  as_another([&] {
    require(!lock.try_lock(), "try_lock took a mutex that was held");
    require(!lock.try_lock_for(moment), "try_lock_for took a mutex that was held");
  });
}

void misused_mutex_throws() {
  mutex lock;
  condition_variable changed;
  require_throw<usage_error>([&] { lock.unlock(); }, "a free mutex was unlocked");
  const std::lock_guard guard(lock);
  require_throw<usage_error>([&] { lock.lock(); }, "its holder locked it again");
  as_another([&] {
    require_throw<usage_error>([&] { lock.unlock(); }, "another VP unlocked it");
    std::unique_lock pretended(lock, std::adopt_lock);
    require_throw<usage_error>([&] { changed.wait(pretended); }, "another VP waited with it");
    pretended.release();
  });
}

void notify_waiters(int count, void (*notify)(condition_variable&)) {
  mutex lock;
  condition_variable changed;
  bool set = false;
  at_once(count + 1, [&](int index) {
    std::unique_lock guard(lock);
    if (index != 0) return changed.wait(guard, [&] { return set; });
    set = true;
    notify(changed);
  });
}

void wakes_only_when_notified() {
  mutex lock;
  condition_variable changed;
  int waiting = 0;
  int notified = 0;
  at_once(3, [&](int index) {
    std::unique_lock guard(lock);
    if (index != 0) {
      ++waiting;
      changed.wait(guard);
      return require(notified-- > 0, "a wait returned without a notification");
    }
    for (int round = 0; round < 2; ++round) {
      while (waiting < 2 || notified > 0) guard.unlock(), this_vp::yield(), guard.lock();
      ++notified, changed.notify_one();
    }
  });
}

void unnotified_wait_times_out() {
  mutex lock;
  condition_variable changed;
  changed.notify_one();
  std::unique_lock guard(lock);
  require(changed.wait(guard, moment) == wait_status::timed_out, "the wait did not time out");
  as_another([&] { require(!lock.try_lock(), "the wait returned without the mutex"); });
}

}  // namespace

contract mutex_contract() {
  return {
      {"mutual exclusion: one VP at a time holds it, and every waiter gets its turn",
       [] { contend([](mutex& lock) { return lock.lock(), true; }); }},
      {"try_lock succeeds only on a free mutex",
       [] { held_mutex_is_refused(), contend([](mutex& lock) { return lock.try_lock(); }); }},
      {"a waiter that times out strands no other",
       [] { contend([](mutex& lock) { return lock.try_lock_for(moment); }); }},
      {"only the holder may unlock or wait, and it may not lock again", &misused_mutex_throws},
      {"notify_one wakes a waiter",
       [] { notify_waiters(1, [](condition_variable& changed) { changed.notify_one(); }); }},
      {"notify_all wakes every waiter",
       [] { notify_waiters(3, [](condition_variable& changed) { changed.notify_all(); }); }},
      {"a notification wakes one waiter, and nothing else wakes any", &wakes_only_when_notified},
      {"a wait that nobody notifies times out, holding the mutex", &unnotified_wait_times_out}};
}

}  // namespace vms::cli
