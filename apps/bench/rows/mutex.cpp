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

#ifdef VMS_WITH_FIBER
#include <boost/fiber/condition_variable.hpp>
#include <boost/fiber/fiber.hpp>
#include <boost/fiber/mutex.hpp>
#endif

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

template <class Thread, class Mutex, class Condition, long turns = 500'000>
void take_turns(trial& run) {
  run.measure(turns, [] {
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

#ifdef VMS_WITH_FIBER
// The fibers stay on one thread whatever the cores, which is Boost.Fiber's fastest arrangement.
namespace fibers = boost::fibers;
constexpr auto add_on_fibers = add_under_lock<fibers::fiber, fibers::mutex>;
constexpr auto turns_on_fibers =
    take_turns<fibers::fiber, fibers::mutex, fibers::condition_variable>;
#endif

const bool mutex_row =
    add_row({"mutex",
             [](trial& run) { run.on_vms([&] { add_under_lock<vp, mutex>(run); }); },
             {go_peer("mutex"),
              {"threads", add_under_lock<std::thread, std::mutex>},
              {"Boost.Fiber", VMS_IF_FIBER(add_on_fibers)}}});

const bool condvar_row = add_row(
    {"condvar",
     [](trial& run) { run.on_vms([&] { take_turns<vp, mutex, condition_variable>(run); }); },
     {go_peer("condvar"),
      {"threads", take_turns<std::thread, std::mutex, std::condition_variable, 10'000>},
      {"Boost.Fiber", VMS_IF_FIBER(turns_on_fibers)}}});

}  // namespace
}  // namespace vms::bench
