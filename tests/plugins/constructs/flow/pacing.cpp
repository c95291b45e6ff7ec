// The window, batching, and limited waits.
#include <algorithm>
#include <array>
#include <thread>

#include "flow_test.hpp"

namespace vms::test {
namespace {

TEST_P(flows, the_window_holds_the_submitter_back) {
  run([] {
    for (const int window : {1, 5, 40}) {
      std::atomic<int> ended = 0;
      flow program(window);
      for (int submitted = 1; submitted <= 200; ++submitted) {
        program.task([&] { ++ended; });
        ASSERT_LE(submitted - ended, window);
      }
    }
  });
}

TEST_P(flows, calls_run_while_the_submitter_blocks_elsewhere) {
  run([] {
    flow program;
    warm_up(program);
    for (int batched = 0; batched < 20; batched += 3) {
      door last_call;
      for (int i = 0; i < batched; ++i) program.task([] {});
      program.task([&] { last_call.open(); });
      last_call.pass();
      EXPECT_TRUE(program.wait(1h));
    }
  });
}

/// Computes, as far as VMS can tell, until `flag` is set.
void spin_until(const std::atomic<bool>& flag) {
  while (!flag) std::this_thread::yield();
}

TEST(flow_pacing, calls_run_while_the_submitter_or_another_call_computes) {
  run(on_cores(2), [] {
    flow program;
    for (int round = 0; round < 10; ++round) {
      std::atomic<bool> reached = false;
      warm_up(program);
      if (round % 2 == 0) program.task([&] { spin_until(reached); });
      for (int i = 0; i < round; ++i) program.task([] {});
      program.task([&] { reached = true; });
      if (round % 2 == 1) spin_until(reached);
      program.wait();
      EXPECT_TRUE(reached);
    }
  });
}

TEST_P(flows, waits_time_out_and_can_be_stopped) {
  run([] {
    door slow;
    std::stop_source stop;
    flow program(1);
    const var<int> late = program.call([&] { return slow.pass(), 1; });
    EXPECT_FALSE(late.wait(100us));
    EXPECT_FALSE(program.wait(100us));
    EXPECT_FALSE(program.wait_for_room(100us));
    const vp stopper([&] { stop.request_stop(); });
    EXPECT_FALSE(late.wait(stop.get_token()));
    EXPECT_FALSE(program.wait(stop.get_token()));
    slow.open();
    EXPECT_TRUE(program.wait_for_room(1h));
    EXPECT_TRUE(late.wait(0s));
    EXPECT_TRUE(program.wait(1h));
  });
}

TEST_P(flows, a_submitter_of_short_calls_never_waits_for_one_that_blocks) {
  run([] {
    door late;
    std::array<int, 5> chains{};
    flow program;
    warm_up(program);
    for (int call = 0; call < 600; ++call) {
      int& count = chains[call % chains.size()];
      program.task([&count] { ++count; }, inout(count));
      if (call % 7 == 0) program.task([&] { late.pass(); });
    }
    late.open();
    program.wait();
    EXPECT_EQ(std::ranges::count(chains, 120), 5);
  });
}

TEST_P(flows, an_endless_flow_leaves_room_for_other_vps) {
  run([] {
    std::atomic<bool> woke = false;
    const vp sleeper([&] { woke = this_vp::sleep_for(100us); });
    flow program(16);
    while (!woke) program.task([] {});
    EXPECT_TRUE(program.wait(1h));
  });
}

}  // namespace
}  // namespace vms::test
