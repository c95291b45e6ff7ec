// The rows "yield" and "create".
#include <algorithm>
#include <array>
#include <thread>
#include <vector>

#include <vms/vp.hpp>

#include "../row.hpp"

#ifdef VMS_WITH_FIBER
#include <boost/fiber/all.hpp>
#endif

namespace vms::bench {
namespace {

constexpr int yielders = 64;
constexpr int yields_each = 20'000;
constexpr int batch = 256;

/// Starts `count` threads that call `body(index)`, and joins them.
template <class Thread, class Body>
void start_and_join(std::vector<Thread>& threads, int count, const Body& body) {
  for (int index = 0; index < count; ++index) threads.emplace_back([&body, index] { body(index); });
  for (Thread& each : threads) each.join();
  threads.clear();
}

template <class Thread, class Yield>
void yield_in_turn(int count, Yield yield) {
  std::vector<Thread> threads;
  std::array<int, yielders> done{};
  start_and_join(threads, count, [&](int index) {
    int yields = 0;
    for (; yields < yields_each; ++yields) yield();
    done[index] = yields;
  });
  check(std::ranges::count(done, yields_each) == count, "the number of yields");
}

template <class Thread>
void create_and_join(trial& run, int rounds) {
  run.measure(batch * rounds, [rounds] {
    std::vector<Thread> threads;
    std::array<int, batch> ran{};
    for (int round = 0; round < rounds; ++round)
      start_and_join(threads, batch, [&](int index) { ++ran[index]; });
    check(std::ranges::count(ran, rounds) == batch, "the number of starts");
  });
}

void yield_on_vms(trial& run) {
  run.on_vms([&] {
    run.measure(yielders * yields_each,
                [] { yield_in_turn<vp>(yielders, [] { this_vp::yield(); }); });
  });
}

#ifdef VMS_WITH_FIBER
/// A thread for each core with its own share of the fibers, which is Boost.Fiber's fastest way.
void yield_on_fibers(trial& run) {
  run.measure(yielders * yields_each, [cores = run.cores()] {
    std::vector<std::thread> threads;
    start_and_join(threads, cores, [cores](int core) {
      yield_in_turn<boost::fibers::fiber>((yielders + core) / cores,
                                          [] { boost::this_fiber::yield(); });
    });
  });
}
#endif

const bool added =
    add_row({"yield",
             &yield_on_vms,
             {{"Boost.Fiber", VMS_IF_FIBER(&yield_on_fibers)}, go_peer("yield")}}) &&
    add_row({"create",
             [](trial& run) { run.on_vms([&] { create_and_join<vp>(run, 2000); }); },
             {go_peer("create"),
              {"threads", [](trial& run) { create_and_join<std::thread>(run, 4); }}}});

}  // namespace
}  // namespace vms::bench
