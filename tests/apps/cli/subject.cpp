// The program that the command's tests run, compare, simulate and check.
#include <csignal>
#include <cstdio>
#include <thread>

#include <vms/clock.hpp>
#include <vms/error.hpp>
#include <vms/numa.hpp>
#include <vms/runtime.hpp>

#include "core/check/classics.hpp"

namespace {

using namespace std::chrono_literals;

void compute(std::chrono::microseconds time) {
  const auto end = vms::clock::now() + time;
  while (vms::clock::now() < end) {
  }
}

void crash_in_one_order() {
  bool ready = false;
  const vms::vp reader([&] { ready || std::raise(SIGSEGV); });
  vms::this_vp::yield();
  ready = true;
}

void with_outside_thread() {
  vms::channel<int> link;
  std::thread sender([&] { link.send(1); });
  link.receive();
  sender.join();
}

void in_parallel(int count, std::chrono::microseconds each) {
  vms::run([=] {
    vms::parallel_for(
        0, count, [=](int) { compute(each); }, vms::grain{1});
  });
}

void use_far_data(std::size_t gib) {
  vms::run([=] {
    vms::vp({.name = "</script><b>\"x\"</b>\xFF", .home_node = 1}, [=] {
      compute(2ms);
      vms::declare_access(vms::this_vp::node() == 0 ? 1 : 0, gib << 30U);
    }).join();
  });
}

void hide_errors() {
  try {
    vms::run([] { vms::vp([] {}).join(); });
  } catch (const vms::error& error) {
    std::puts(error.what());
  }
}

}  // namespace

int main(int argc, char** argv) {
  const std::string which = argv[1];
  if (vms::classics::all.contains(which)) vms::run([&] { vms::classics::all.at(which)(argc > 2); });
  if (which == "from-main") vms::classics::check_then_act(argc > 2);
  if (which == "crash") vms::run(&crash_in_one_order);
  if (which == "outside") with_outside_thread();
  if (which == "spin") vms::run([] { std::this_thread::sleep_for(1h); });
  if (which == "timed") {
    vms::run([] { vms::this_vp::sleep_for(100h); });
    const vms::timed_region timed;
    vms::run([] { vms::this_vp::sleep_for(1h); });
  }
  if (which == "livelock")
    vms::run([] {
      for (;;) vms::this_vp::yield();
    });
  if (which == "parallel") in_parallel(std::stoi(argv[2]), std::stoi(argv[3]) * 1us);
  if (which == "serial") {
    for (int step = 0; step < 20; ++step) vms::vp([] { compute(500us); }).join();
  }
  if (which == "far") use_far_data(argc > 2 ? std::stoul(argv[2]) : 1024);
  if (which == "sleep") vms::run([&] { vms::this_vp::sleep_for(std::stoi(argv[2]) * 1h); });
  if (which == "forgiving") hide_errors();
  if (which == "chatter")
    vms::run([] {
      for (int step = 0; step < 400'000; ++step) vms::this_vp::yield();
    });
  if (which == "stubborn") {
    vms::options chosen;
    chosen.scheduler = "fifo";
    chosen.plugins = {"mutex=fifo"};
    vms::run(chosen, [] {});
  }
  if (which == "cores") return vms::run(&vms::core_count);
  return 0;
}
