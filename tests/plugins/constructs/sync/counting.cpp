#include <array>
#include <atomic>
#include <memory>

#include <vms/barrier.hpp>
#include <vms/latch.hpp>
#include <vms/semaphore.hpp>

#include "crowd.hpp"

namespace vms::test {
namespace {

VMS_SUITE(Counting);

TEST_P(Counting, SemaphoreNeitherLosesNorMakesPermits) {
  run([] {
    counting_semaphore<2> permits(2);
    std::atomic<int> inside{0};
    crowd(6, [&](int who) {
      for (int round = 0; round < rounds(); ++round) {
        if (who < 2) {
          permits.acquire();
        } else if (!permits.acquire(racing_limit(round))) {
          continue;
        }
        EXPECT_LE(++inside, 2);
        this_vp::yield();
        --inside;
        permits.release();
      }
    });
    EXPECT_TRUE(permits.try_acquire() && permits.try_acquire() && !permits.try_acquire());
  });
}

TEST_P(Counting, LatchPublishesWritesAndMayThenBeDestroyed) {
  run([] {
    for (int round = 0; round < rounds() / 4; ++round) {
      auto done = std::make_unique<latch>(3);
      std::array<int, 3> written{};
      std::vector<vp> writers;
      writers.reserve(written.size());
      for (int& each : written) {
        writers.emplace_back([&each, counted = done.get()] {
          each = 1;
          counted->count_down();
        });
      }
      while (!done->wait(racing_limit(round))) this_vp::yield();
      done.reset();
      EXPECT_EQ(written, (std::array{1, 1, 1}));
    }
  });
}

TEST_P(Counting, BarrierKeepsStepWhileArrivalsAreWithdrawn) {
  run([] {
    std::array<int, 5> steps{};
    int phases = 0;
    barrier in_step(5, [&] {
      this_vp::yield();
      ++phases;
      for (const int each : steps) EXPECT_EQ(each, phases);
    });
    crowd(5, [&](int who) {
      for (int round = 1; round <= rounds() / 3; ++round) {
        steps[who] = round;
        if (who == 1) {
          in_step.wait(in_step.arrive());
        } else if (who < 3 || !in_step.arrive_and_wait(racing_limit(round))) {
          in_step.arrive_and_wait();
        }
        EXPECT_EQ(phases, round);
      }
    });
  });
}

TEST(CountingRules, BadCountsAreRefusedAndChangeNothing) {
  run(on_cores(1), [] {
    EXPECT_TRUE(throws<usage_error>([] { binary_semaphore(2); }, "semaphore cannot start at 2"));
    EXPECT_TRUE(throws<usage_error>([] { latch(-1); }, "latch cannot start at -1"));
    EXPECT_TRUE(throws<usage_error>([] { barrier(-1); }, "barrier cannot start at -1"));
    static constinit counting_semaphore<> permits(1);
    EXPECT_TRUE(throws<usage_error>([] { permits.release(PTRDIFF_MAX); }, "semaphore at 1"));
    EXPECT_TRUE(throws<usage_error>([] { permits.release(-1); }, "released by -1"));
    latch one(1);
    EXPECT_TRUE(throws<usage_error>([&] { one.count_down(2); }, "latch at 1"));
    EXPECT_TRUE(throws<usage_error>([&] { one.count_down(-1); }, "by -1"));
    one.arrive_and_wait();
    barrier alone(1);
    EXPECT_TRUE(throws<usage_error>([&] { static_cast<void>(alone.arrive(2)); }, "expects 1"));
    alone.arrive_and_drop();
    EXPECT_TRUE(throws<usage_error>([&] { alone.arrive_and_wait(); }, "expects 0"));
  });
}

TEST(CountingRules, WaitsTimeOutOrReportADeadlock) {
  run(on_cores(2), [] {
    binary_semaphore none(0);
    EXPECT_FALSE(none.try_acquire_for(1ms));
    EXPECT_FALSE(none.try_acquire_until(std::chrono::steady_clock::now()));
    EXPECT_TRUE(throws<deadlock_error>([&] { none.acquire(); }, "semaphore.acquire"));
    latch two(2);
    EXPECT_FALSE(two.arrive_and_wait(1ms));
    EXPECT_TRUE(throws<deadlock_error>([&] { two.wait(); }, "counting.cpp:"));
    EXPECT_TRUE(two.arrive_and_wait(0ms));
    barrier pair(2);
    const auto token = pair.arrive();
    EXPECT_FALSE(pair.wait(token, 1ms));
    EXPECT_TRUE(throws<deadlock_error>([&] { pair.wait(token); }, "barrier.wait"));
    pair.arrive_and_wait();
    EXPECT_TRUE(pair.wait(token, 0ms));
  });
}

TEST(CountingRules, APhaseEndsThoughItsCompletionThrows) {
  run(on_cores(2), [] {
    barrier pair(2, [only = std::make_unique<int>()] { throw std::range_error("completion"); });
    const auto token = pair.arrive();
    EXPECT_TRUE(throws<std::range_error>([&] { pair.arrive_and_wait(); }, "completion"));
    EXPECT_TRUE(pair.wait(token, 0ms));
  });
}

}  // namespace
}  // namespace vms::test
