// The rows "mutex" and "condvar".
#include <condition_variable>
#include <functional>
#include <mutex>
#include <thread>
#include <vector>

#include <vms/condition_variable.hpp>
#include <vms/mutex.hpp>
#include <vms/vp.hpp>

#include "../row.hpp"

namespace vms::bench {
namespace {

/// Runs `body(0)` to `body(count - 1)` at once, each on a `Thread` of its own.
template <class Thread, class Body>
void together(int count, const Body& body) {
  std::vector<Thread> threads;
  threads.reserve(count);
  for (int each = 0; each < count; ++each) threads.emplace_back([&body, each] { body(each); });
  for (Thread& each : threads) each.join();
}

template <class Thread, class Mutex>
void add_under_lock(trial& run) {
  constexpr int adders = 64;
  constexpr long each = 50'000;
  run.measure(adders * each, [] {
    struct alignas(64) {
      Mutex lock;
      long sum = 0;
    } shared;
    together<Thread>(adders, [&](int /*adder*/) {
      for (long done = 0; done < each; ++done) {
        const std::lock_guard guard(shared.lock);
        ++shared.sum;
      }
    });
    check(shared.sum == adders * each, "the sum under the mutex");
  });
}

template <class Thread, class Mutex, class Condition>
void take_turns(trial& run, long turns) {
  run.measure(static_cast<double>(turns), [turns] {
    Mutex lock;
    Condition changed;
    long taken = 0;
    together<Thread>(2, [&](int player) {
      for (long turn = player; turn < turns; turn += 2) {
        std::unique_lock guard(lock);
        while (taken != turn) changed.wait(guard);
        ++taken;
        changed.notify_one();
      }
    });
    check(taken == turns, "the number of turns");
  });
}

const bool mutex_row =
    add_row({"mutex",
             [](trial& run) { run.on_vms([&] { add_under_lock<vp, mutex>(run); }); },
             {go_peer("mutex"), {"threads", add_under_lock<std::thread, std::mutex>}}});

const bool condvar_row =
    add_row({"condvar",
             [](trial& run) {
               run.on_vms([&] { take_turns<vp, mutex, condition_variable>(run, 500'000); });
             },
             {go_peer("condvar"), {"threads", [](trial& run) {
                                     take_turns<std::thread, std::mutex, std::condition_variable>(
                                         run, 10'000);
                                   }}}});

}  // namespace
}  // namespace vms::bench
