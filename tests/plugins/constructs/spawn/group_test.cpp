#include <array>
#include <atomic>
#include <memory>

#include <vms/check.hpp>
#include <vms/latch.hpp>
#include <vms/spawn.hpp>

#include "support/support.hpp"

namespace vms::test {

VMS_SUITE(group);

int group_fibonacci(int n) {
  if (n < 2) return n;
  int a = 0;
  task_group children;
  children.spawn([&] { a = group_fibonacci(n - 1); });
  const int b = group_fibonacci(n - 2);
  children.sync();
  return a + b;
}

TEST_P(group, recurses) {
  EXPECT_EQ(run([] { return group_fibonacci(18); }), 2584);
}

TEST_P(group, takes_move_only_and_large_closures_and_is_reusable) {
  run([] {
    std::atomic<int> sum{0};
    task_group children;
    for (int round = 1; round <= 3; ++round) {
      children.spawn([&, value = std::make_unique<int>(1)] { sum += *value; });
      children.spawn([&, values = std::array<int, 500>{2}] { sum += values[0]; });
      children.spawn({.priority = 1, .home_node = 0}, [&] { sum += 4; });
      children.sync();
      EXPECT_EQ(sum, 7 * round);
    }
  });
}

void spread(task_group& children, std::atomic<int>& count, int depth) {
  ++count;
  for (int side = 0; depth > 0 && side < 2; ++side) {
    children.spawn([&, depth] { spread(children, count, depth - 1); });
  }
}

TEST_P(group, waits_for_children_of_children) {
  std::atomic<int> count{0};
  run([&] {
    task_group children;
    spread(children, count, 11);
    children.sync();
    EXPECT_EQ(count, 4095);
  });
}

TEST_P(group, bounds_the_children_that_have_not_started) {
  const int total = sanitized() ? 6'000 : 20'000;
  std::atomic<int> started{0};
  int greatest_lead = 0;
  run([&] {
    task_group children;
    for (int spawned = 0; spawned < total; ++spawned) {
      children.spawn([&] { ++started; });
      greatest_lead = std::max(greatest_lead, spawned - started);
    }
  });
  EXPECT_EQ(started, total);
  if (GetParam().cores == 1) {
    EXPECT_LT(greatest_lead, 5'000);
  }
}

TEST_P(group, rethrows_after_all_have_ended_and_stays_usable) {
  run([] {
    std::atomic<int> ended{0};
    task_group children;
    for (int index = 0; index < 10; ++index) {
      children.spawn([&, index] {
        this_vp::yield();
        ++ended;
        if (index % 2 == 0) throw std::logic_error("child");
      });
    }
    EXPECT_TRUE(throws<std::logic_error>([&] { children.sync(); }, "child"));
    EXPECT_EQ(ended, 10);
    children.spawn([] {});
    EXPECT_NO_THROW(children.sync());
  });
}

TEST_P(group, loses_no_error) {
  const auto unsynced = [](bool parent_throws) {
    task_group children;
    children.spawn([] { throw std::logic_error("child"); });
    if (parent_throws) throw std::logic_error("parent");
  };
  EXPECT_TRUE(throws<std::logic_error>([&] { run([&] { unsynced(false); }); }, "child"));
  EXPECT_TRUE(throws<std::logic_error>([&] { run([&] { unsynced(true); }); }, "parent"));
}

TEST_P(group, can_be_synced_again_after_a_time_out) {
  run([] {
    group_fibonacci(3);
    std::atomic<int> ran{0};
    task_group children;
    for (int round = 1; round <= 3; ++round) {
      for (int index = 0; index < round; ++index) children.spawn([&] { ++ran; });
      static_cast<void>(children.sync(0ms));
      children.sync();
    }
    EXPECT_EQ(ran, 6);
  });
}

TEST_P(group, times_out_and_cancels) {
  run([] {
    group_fibonacci(3);
    std::atomic<bool> started{false};
    bool slept_through = true;
    bool ran_after_cancel = false;
    task_group children;
    children.spawn([&](const std::stop_token& token) {
      started = true;
      slept_through = this_vp::sleep_for(1h, token);
    });
    while (!started) EXPECT_FALSE(children.sync(100us));
    children.cancel();
    children.spawn([&] { ran_after_cancel = true; });
    children.sync();
    EXPECT_FALSE(slept_through);
    EXPECT_FALSE(ran_after_cancel);
    children.spawn(
        [&](const std::stop_token& token) { ran_after_cancel = !token.stop_requested(); });
    EXPECT_TRUE(children.sync(1h));
    EXPECT_TRUE(ran_after_cancel);
  });
}

TEST(an_outsiders_child, is_awaited_once_it_is_seen_to_start) {
  const check_result result = check({.runs = 300}, [] {
    task_group children;
    latch started(1);
    bool ended = false;
    const vp outsider([&] {
      children.spawn([&] {
        started.count_down();
        ended = true;
      });
    });
    started.wait();
    children.sync();
    return ended;
  });
  EXPECT_TRUE(result) << result.report();
}

TEST(an_outsiders_child, can_be_cancelled_after_a_sync_that_missed_it) {
  const check_result result = check({.runs = 1000}, [] {
    task_group children;
    children.spawn([] {});
    vp outsider([&] {
      children.spawn([](const std::stop_token& token) {
        latch never_opens(1);
        static_cast<void>(never_opens.wait(token));
      });
    });
    static_cast<void>(children.sync(1s));
    outsider.join();
    children.cancel();
    children.sync();
  });
  EXPECT_TRUE(result) << result.report();
}

}  // namespace vms::test
