// Classic concurrency bugs. Each takes whether it has been corrected, and throws or deadlocks.
#pragma once

#include <map>
#include <mutex>
#include <shared_mutex>
#include <string>

#include <vms/channel.hpp>
#include <vms/condition_variable.hpp>
#include <vms/latch.hpp>
#include <vms/semaphore.hpp>
#include <vms/shared_mutex.hpp>
#include <vms/spawn.hpp>
#include <vms/vp.hpp>

namespace vms::classics {

using namespace std::chrono_literals;

inline void require(bool holds) {
  if (!holds) throw std::logic_error("an invariant is broken");
}

inline void lock_order_cycle(bool corrected) {
  mutex a;
  mutex b;
  const auto take = [](mutex& first, mutex& second) {
    const std::lock_guard outer(first);
    const std::lock_guard inner(second);
  };
  parallel_invoke([&] { take(a, b); }, [&] { corrected ? take(a, b) : take(b, a); });
}

struct monitor {
  mutex lock;
  condition_variable changed;
  int items = 0;

  void produce() {
    const std::lock_guard guard(lock);
    ++items;
    changed.notify_all();
  }
};

inline void lost_signal(bool corrected) {
  monitor shared;
  const auto consume = [&] {
    const bool was_empty = shared.items == 0;
    std::unique_lock guard(shared.lock);
    if (corrected ? shared.items == 0 : was_empty) shared.changed.wait(guard);
  };
  parallel_invoke(consume, [&] { shared.produce(); });
}

inline void missing_recheck(bool corrected) {
  monitor shared;
  const auto consume = [&] {
    std::unique_lock guard(shared.lock);
    if (shared.items == 0)
      shared.changed.wait(guard, [&, first = true]() mutable {
        return corrected ? shared.items > 0 : !std::exchange(first, false);
      });
    require(--shared.items >= 0);
  };
  parallel_invoke(consume, consume, [&] { shared.produce(), shared.produce(); });
}

inline void check_then_act(bool corrected) {
  mutex lock;
  int balance = 10;
  const auto withdraw = [&] {
    std::unique_lock guard(lock);
    if (balance < 10) return;
    if (!corrected) guard.unlock(), guard.lock();
    balance -= 10;
  };
  parallel_invoke(withdraw, withdraw);
  require(balance == 0);
}

inline void close_races_send(bool corrected) {
  channel<int> results(2);
  latch sent(1);
  parallel_invoke([&] { results.send(1), sent.count_down(); },
                  [&] {
                    if (corrected) sent.wait();
                    results.close();
                  });
  require(results.receive() == 1);
}

inline void time_out_races_signal(bool corrected) {
  monitor shared;
  const auto consume = [&] {
    std::unique_lock guard(shared.lock);
    if (shared.items != 0) return;
    const bool timed_out = shared.changed.wait_for(guard, 10s) == std::cv_status::timeout;
    const bool gives_up = corrected ? shared.items == 0 : timed_out;
    require(gives_up == (shared.items == 0));
  };
  parallel_invoke(consume, [&] { shared.produce(); });
}

inline void notify_one_for_two(bool corrected) {
  monitor shared;
  const auto await = [&] {
    std::unique_lock guard(shared.lock);
    shared.changed.wait(guard, [&] { return shared.items > 0; });
  };
  parallel_invoke(await, await, [&] {
    const std::lock_guard guard(shared.lock);
    shared.items = 1;
    corrected ? shared.changed.notify_all() : shared.changed.notify_one();
  });
}

inline void dining_philosophers(bool corrected) {
  std::array forks{counting_semaphore<>(1), counting_semaphore<>(1), counting_semaphore<>(1)};
  const auto dine = [&](int seat) {
    int first = seat;
    int second = (seat + 1) % 3;
    if (corrected && second < first) std::swap(first, second);
    forks[first].acquire(), forks[second].acquire();
    forks[first].release(), forks[second].release();
  };
  parallel_for(0, 3, dine, grain{1});
}

inline void sleep_as_synchronisation(bool corrected) {
  bool ready = false;
  vp writer([&] { ready = true; });
  corrected ? writer.join() : static_cast<void>(this_vp::sleep_for(10s));
  require(ready);
}

inline void write_under_read_lock(bool corrected) {
  shared_mutex lock;
  int count = 0;
  const auto increment = [&] {
    corrected ? lock.lock() : lock.lock_shared();
    const int seen = count;
    this_vp::yield();
    count = seen + 1;
    corrected ? lock.unlock() : lock.unlock_shared();
  };
  parallel_invoke(increment, increment);
  require(count == 2);
}

inline void abandoned_sender(bool corrected) {
  channel<int> reply(corrected ? 1 : 0);
  parallel_invoke([&] { reply.send(1); }, [&] { static_cast<void>(reply.receive(1s)); });
}

inline const std::map<std::string, void (*)(bool)> all{
    {"lock-order-cycle", &lock_order_cycle},
    {"lost-signal", &lost_signal},
    {"missing-recheck", &missing_recheck},
    {"check-then-act", &check_then_act},
    {"close-races-send", &close_races_send},
    {"time-out-races-signal", &time_out_races_signal},
    {"notify-one-for-two", &notify_one_for_two},
    {"dining-philosophers", &dining_philosophers},
    {"sleep-as-synchronisation", &sleep_as_synchronisation},
    {"write-under-read-lock", &write_under_read_lock},
    {"abandoned-sender", &abandoned_sender}};

}  // namespace vms::classics
