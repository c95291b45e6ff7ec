#include <atomic>
#include <mutex>

#include <vms/check.hpp>
#include <vms/clock.hpp>
#include <vms/spawn.hpp>

#include "simulated.hpp"

namespace vms::test {
namespace {

static_assert(std::chrono::is_clock_v<clock>);

long fib(int n) {
  if (n < 2) return n;
  long a = 0;
  long b = 0;
  parallel_invoke([&] { a = fib(n - 1); }, [&] { b = fib(n - 2); });
  return a + b;
}

TEST(virtual_time, goes_on_across_runtimes) {
  const simulated machine("core:2 pu:1");
  const auto before = clock::now();
  const auto inside = run([] { return this_vp::sleep_for(100h), clock::now(); });
  EXPECT_GE(inside - before, 100h);
  EXPECT_GE(clock::now(), inside);
  EXPECT_GE(run(&clock::now), inside);
}

TEST(virtual_time, passes_for_a_loop_that_reads_it_and_switches_nobody) {
  const auto wait_under_a_lock = [] {
    const timed_region timed;
    std::mutex lock;
    parallel_for(0, 2, [&](int) {
      const std::lock_guard guard(lock);
      for (const auto end = clock::now() + 200us; clock::now() < end;) {
      }
    });
  };
  EXPECT_TRUE(check({.runs = 3}, wait_under_a_lock));
  const simulated machine("core:2 pu:1");
  run(wait_under_a_lock);
  EXPECT_GE(machine.figure("work"), 400e-6);
}

TEST(virtual_time, counts_overlapping_regions_once) {
  const simulated machine("core:2 pu:1");
  run([] {
    this_vp::sleep_for(1000h);
    const auto timed_sleep = [](std::chrono::hours start) {
      this_vp::sleep_for(start);
      const timed_region timed;
      this_vp::sleep_for(2h);
    };
    parallel_invoke([&] { timed_sleep(0h); }, [&] { timed_sleep(1h); }, [&] { timed_sleep(50h); });
  });
  EXPECT_NEAR(machine.figure("timed_seconds"), 5 * 3600, 300);
}

TEST(virtual_time, a_spawn_that_stays_on_its_deque_costs_less_than_one_that_is_queued) {
  const simulated machine("core:2 pu:1", "request=1000000,transfer=10000000");
  const auto seconds_under = [&](const char* scheduler) {
    run({.scheduler = scheduler}, [] {
      const timed_region timed;
      return fib(16);
    });
    return machine.figure("timed_seconds");
  };
  EXPECT_GT(seconds_under("fifo"), 8 * seconds_under("steal"));
}

TEST(virtual_time, doubts_stretches_that_are_too_short) {
  if (sanitized()) GTEST_SKIP() << "nothing is short under a sanitizer";
  const simulated machine("core:2 pu:1");
  const auto is_doubted = [&] {
    run([] {
      const timed_region timed;
      for (int step = 0; step < 500'000; ++step) this_vp::yield();
    });
    return static_cast<bool>(contains(machine.report(), "too short to measure"));
  };
  // A stall of the host makes one stretch long, and rightly removes the doubt from that run.
  EXPECT_TRUE(is_doubted() || is_doubted() || is_doubted());
}

TEST(virtual_time, a_spin_ends_in_a_message) {
  const auto spin = [] {
    const simulated machine("core:2 pu:1");
    const scoped_variable limit("VMS_STRETCH_LIMIT", "0.3");
    std::atomic<int> arrived{0};
    const auto meet = [&] {
      for (++arrived; arrived < 2;) {
      }
    };
    run([&] { parallel_invoke(meet, meet); });
  };
  EXPECT_EXIT(spin(), testing::ExitedWithCode(1), "no request.*VMS_STRETCH_LIMIT");
}

}  // namespace
}  // namespace vms::test
