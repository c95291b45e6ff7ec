#include <deque>
#include <memory>

#include <vms/condition_variable.hpp>

#include "each_mutex.hpp"

namespace vms::test {
namespace {

VMS_SUITE(ConditionVariable);

TEST_P(ConditionVariable, PassesTurnsRoundARing) {
  under_each_mutex(configured(), [] {
    static constinit condition_variable changed;
    mutex lock;
    int taken = 0;
    crowd(4, [&](int who) {
      for (int turn = who; turn < rounds(); turn += 4) {
        std::unique_lock guard(lock);
        changed.wait(guard, [&] { return taken == turn; });
        ++taken;
        if (turn % 3 == 0) guard.unlock();
        changed.notify_all();
      }
    });
    EXPECT_EQ(taken, rounds());
  });
}

// A waiter that timed out does not look for an item, so one that had used up a notification as well
// would leave the patient waiter blocked.
TEST_P(ConditionVariable, ATimeOutNeverSwallowsANotification) {
  under_each_mutex(configured(), [] {
    mutex lock;
    condition_variable filled;
    condition_variable emptied;
    bool full = false;
    int taken = 0;
    const int items = rounds() / 3;
    const auto take = [&] {
      taken += std::exchange(full, false) ? 1 : 0;
      emptied.notify_one();
      if (taken == items) filled.notify_all();
    };
    crowd(4, [&](int who) {
      std::unique_lock guard(lock);
      for (int round = 0; taken < items; ++round) {
        if (who == 0) {
          full = true;
          filled.notify_one();
          emptied.wait(guard, [&] { return !full; });
        } else if (who == 1) {
          filled.wait(guard, [&] { return full || taken == items; });
          take();
        } else if (filled.wait(guard, racing_limit(round)) == wait_status::done) {
          take();
        }
      }
    });
    EXPECT_EQ(taken, items);
  });
}

TEST_P(ConditionVariable, MayBeDestroyedOnceAllAreNotified) {
  run([] {
    mutex lock;
    for (int round = 0; round < rounds() / 4; ++round) {
      auto changed = std::make_unique<condition_variable>();
      const vp waiter([&] {
        std::unique_lock guard(lock);
        while (changed != nullptr) changed->wait(guard, 1h);
        EXPECT_TRUE(guard.owns_lock());
      });
      this_vp::yield();
      const std::lock_guard guard(lock);
      changed->notify_all();
      changed.reset();
    }
  });
}

TEST(ConditionVariableRules, EveryLimitedFormReturnsWithTheMutex) {
  under_each_mutex(on_cores(2), [] {
    mutex lock;
    condition_variable changed;
    std::unique_lock guard(lock);
    const auto never = [] { return false; };
    const auto now = std::chrono::steady_clock::now();
    EXPECT_EQ(changed.wait_for(guard, 1ms), std::cv_status::timeout);
    EXPECT_EQ(changed.wait_until(guard, now), std::cv_status::timeout);
    EXPECT_EQ(changed.wait(guard, stopped_token()), wait_status::stopped);
    EXPECT_FALSE(changed.wait_for(guard, 1ms, never));
    EXPECT_FALSE(changed.wait_until(guard, now, never));
    EXPECT_FALSE(changed.wait(guard, stopped_token(), never));
    EXPECT_FALSE(changed.wait_for(guard, stopped_token(), 1h, never));
    EXPECT_FALSE(changed.wait_until(guard, stopped_token(), now + 1h, never));
    int looks = 0;
    EXPECT_TRUE(changed.wait_for(guard, 0ms, [&] { return ++looks == 2; }));
    as_other([&] { EXPECT_FALSE(lock.try_lock()); });
  });
}

TEST(ConditionVariableRules, NeedsTheMutex) {
  under_each_mutex(on_cores(2), [] {
    mutex lock;
    condition_variable changed;
    std::unique_lock guard(lock, std::defer_lock);
    EXPECT_TRUE(throws<usage_error>([&] { changed.wait(guard); }, "holds no mutex"));
    guard.lock();
    as_other([&] { EXPECT_TRUE(throws<usage_error>([&] { changed.wait(guard); }, "not hold")); });
  });
}

TEST(ConditionVariableRules, ADeadlockLeavesTheLockTruthful) {
  under_each_mutex(on_cores(2), [] {
    mutex lock;
    condition_variable changed;
    std::unique_lock guard(lock);
    EXPECT_TRUE(throws<deadlock_error>([&] { changed.wait(guard); }, "condition_variable.wait"));
    ASSERT_TRUE(guard.owns_lock());
    const vp ends_holding_it([&] {
      lock.lock();
      changed.notify_one();
    });
    EXPECT_TRUE(throws<deadlock_error>([&] { changed.wait(guard); }, "mutex.lock"));
    EXPECT_FALSE(guard.owns_lock());
    EXPECT_EQ(guard.mutex(), &lock);
  });
}

}  // namespace
}  // namespace vms::test
