// The rows "start" and "check", which have no peers.
#include <mutex>

#include <vms/check.hpp>
#include <vms/mutex.hpp>
#include <vms/vp.hpp>

#include "../row.hpp"

namespace vms::bench {
namespace {

/// An operation starts a runtime, runs an empty function, and stops it.
void start_and_stop(trial& run) {
  constexpr int cycles = 50;
  run.measure(cycles, [&] {
    int ran = 0;
    for (int cycle = 0; cycle < cycles; ++cycle) run.on_vms([&] { ++ran; });
    check(ran == cycles, "the number of runs");
  });
}

bool three_vps_add() {
  mutex lock;
  int sum = 0;
  const auto add = [&] {
    const std::lock_guard guard(lock);
    ++sum;
  };
  std::array vps{vp(add), vp(add), vp(add)};
  for (vp& each : vps) each.join();
  return sum == 3;
}

/// An operation is one run, in the process, of a test in which three VPs take a mutex.
void search(trial& run) {
  constexpr int runs = 10'000;
  run.measure(runs, [] {
    check(static_cast<bool>(vms::check({.runs = runs}, three_vps_add)), "the search");
  });
}

const bool added = add_row({"start", &start_and_stop, {}}) && add_row({"check", &search, {}});

}  // namespace
}  // namespace vms::bench
