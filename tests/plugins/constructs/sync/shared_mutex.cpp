#include <atomic>

#include <vms/shared_mutex.hpp>

#include "crowd.hpp"

namespace vms::test {
namespace {

VMS_SUITE(SharedMutex);

TEST_P(SharedMutex, KeepsWritersAloneWhileSomeGiveUp) {
  run([] {
    static constinit shared_mutex lock;
    int first = 0;
    int second = 0;
    std::atomic<int> writes{0};
    crowd(6, [&](int who) {
      for (int round = 0; round < rounds(); ++round) {
        const wait_limit limit = who < 3 ? wait_limit() : racing_limit(round);
        if ((round + who) % 3 != 0) {
          if (!lock.lock_shared(limit)) continue;
          const std::shared_lock guard(lock, std::adopt_lock);
          const int seen = first;
          this_vp::yield();
          EXPECT_EQ(seen, second);
        } else if (lock.lock(limit)) {
          const std::lock_guard guard(lock, std::adopt_lock);
          ++first;
          this_vp::yield();
          ++second;
          ++writes;
        }
      }
    });
    EXPECT_EQ(second, writes);
  });
}

TEST_P(SharedMutex, KeepsARareWriterFromReadersThatMoveBetweenCores) {
  run([] {
    shared_mutex lock;
    std::array<int, 2> twins{};
    crowd(6, [&](int who) {
      for (int round = 1; round <= 10 * rounds(); ++round) {
        if (who == 1 && round % 100 == 0) {
          const std::lock_guard guard(lock);
          ++twins[0], this_vp::yield(), ++twins[1];
        }
        const std::shared_lock guard(lock);
        const int seen = twins[0];
        if (round % 16 == who) this_vp::yield();
        EXPECT_EQ(seen, twins[1]);
      }
    });
    EXPECT_TRUE(std::unique_lock(lock, std::try_to_lock).owns_lock());
  });
}

TEST(SharedMutexRules, AHoldAfterManyReadersStillCounts) {
  run(on_cores(2), [] {
    shared_mutex lock;
    for (int round = 0; round < 100; ++round) std::shared_lock{lock}.unlock();
    const std::shared_lock reading(lock);
    as_other([&] {
      EXPECT_TRUE(throws<usage_error>([&] { lock.unlock_shared(); }, "not hold for reading"));
      EXPECT_FALSE(lock.try_lock());
    });
    EXPECT_TRUE(throws<usage_error>([&] { lock.lock(); }, "already holds"));
  });
}

TEST(SharedMutexRules, WorksWithTheStandardsTimedGuards) {
  run(on_cores(2), [] {
    shared_mutex lock;
    const auto now = std::chrono::steady_clock::now();
    std::shared_lock reading(lock);
    as_other([&] {
      EXPECT_TRUE(std::shared_lock(lock, 1ms).owns_lock());
      EXPECT_FALSE(std::unique_lock(lock, 1ms).owns_lock());
      EXPECT_FALSE(std::unique_lock(lock, now).owns_lock());
    });
    reading.unlock();
    const std::lock_guard writing(lock);
    as_other([&] { EXPECT_FALSE(std::shared_lock(lock, now).owns_lock()); });
  });
}

TEST(SharedMutexRules, MisuseAndDeadlockAreReported) {
  run(on_cores(2), [] {
    shared_mutex lock;
    EXPECT_TRUE(throws<usage_error>([&] { lock.unlock_shared(); }, "not hold for reading"));
    lock.lock_shared();
    EXPECT_TRUE(throws<usage_error>([&] { lock.unlock(); }, "not hold for writing"));
    EXPECT_TRUE(throws<usage_error>([&] { lock.lock(); }, "already holds"));
    lock.unlock_shared();
    const std::lock_guard writing(lock);
    EXPECT_TRUE(throws<usage_error>([&] { lock.lock_shared(); }, "already holds"));
    as_other([&] {
      EXPECT_TRUE(throws<usage_error>([&] { lock.unlock(); }, "not hold for writing"));
      EXPECT_TRUE(throws<deadlock_error>([&] { lock.lock_shared(); }, "held by"));
    });
  });
}

TEST(SharedMutexRules, AReaderIsToldFromAStranger) {
  run(on_cores(2), [] {
    shared_mutex lock;
    const auto stranger = [&] {
      EXPECT_TRUE(throws<usage_error>([&] { lock.unlock_shared(); }, "not hold for reading"));
    };
    lock.lock_shared();
    as_other([&] { const std::shared_lock passing(lock); });
    as_other(stranger);
    EXPECT_TRUE(throws<usage_error>([&] { lock.lock(); }, "already holds"));

    // More holds than it has room to record.
    for (int count = 0; count < 10; ++count) lock.lock_shared();
    as_other([&] { const std::shared_lock passing(lock); });
    for (int count = 0; count < 11; ++count) lock.unlock_shared();
    stranger();
  });
}

}  // namespace
}  // namespace vms::test
