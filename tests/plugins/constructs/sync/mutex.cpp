#include <atomic>
#include <memory>

#include <vms/mutex.hpp>

#include "each_mutex.hpp"

namespace vms::test {
namespace {

VMS_SUITE(Mutex);

constinit mutex static_mutex;

TEST_P(Mutex, ExcludesWhileItsHolderSwitches) {
  under_each_mutex(configured(), [] {
    int sum = 0;
    crowd(6, [&](int who) {
      for (int round = 0; round < rounds(); ++round) {
        const std::lock_guard guard(static_mutex);
        const int seen = sum;
        if ((round + who) % 5 == 0) this_vp::yield();
        sum = seen + 1;
      }
    });
    EXPECT_EQ(sum, 6 * rounds());
  });
}

TEST_P(Mutex, IsHeldExactlyWhenALimitedLockSaysSo) {
  under_each_mutex(configured(), [] {
    mutex lock;
    int sum = 0;
    std::atomic<int> successes{0};
    crowd(6, [&](int who) {
      for (int round = 0; round < rounds(); ++round) {
        if (who == 1) {
          lock.lock();  // A wake-up lost to a time-out would leave this one blocked.
        } else if (!lock.lock(racing_limit(round))) {
          continue;
        }
        ++sum;
        ++successes;
        this_vp::yield();
        lock.unlock();
      }
    });
    EXPECT_EQ(sum, successes);
    EXPECT_TRUE(std::unique_lock(lock, std::try_to_lock).owns_lock());
  });
}

TEST_P(Mutex, MayBeDestroyedByItsLastUser) {
  struct counted {
    mutex lock;
    int users = 3;
  };
  run([] {
    std::vector<counted*> objects(4 * rounds());
    for (counted*& each : objects) each = new counted;
    std::atomic<std::size_t> destroyed{0};
    crowd(3, [&](int /*who*/) {
      for (counted* each : objects) {
        std::unique_lock guard(each->lock);
        if (--each->users != 0) continue;
        guard.unlock();
        delete each;
        ++destroyed;
      }
    });
    EXPECT_EQ(destroyed, objects.size());
  });
}

TEST(MutexRules, EveryLimitedFormGivesUp) {
  under_each_mutex(on_cores(2), [] {
    mutex lock;
    ASSERT_TRUE(lock.lock(stopped_token()));
    EXPECT_FALSE(lock.try_lock());
    as_other([&] {
      EXPECT_FALSE(lock.try_lock());
      EXPECT_FALSE(lock.try_lock_for(1ms));
      EXPECT_FALSE(lock.try_lock_until(std::chrono::system_clock::now() + 1ms));
      EXPECT_FALSE(std::unique_lock(lock, std::chrono::steady_clock::now()).owns_lock());
    });
    vp stoppable([&](const std::stop_token& token) { EXPECT_FALSE(lock.lock(token)); });
    stoppable.request_stop();
    stoppable.join();
    lock.unlock();
  });
}

TEST(MutexRules, MisuseIsRefusedAndChangesNothing) {
  under_each_mutex(on_cores(2), [] {
    mutex lock;
    EXPECT_TRUE(throws<usage_error>([&] { lock.unlock(); }, "does not hold (nobody does)"));
    lock.lock();
    EXPECT_TRUE(throws<usage_error>([&] { lock.lock(); }, "already holds"));
    as_other([&] {
      EXPECT_TRUE(throws<usage_error>([&] { lock.unlock(); }, "(VP \"main\" does)"));
      EXPECT_FALSE(lock.try_lock());
    });
    lock.unlock();
    as_other([&] { EXPECT_TRUE(std::unique_lock(lock, std::try_to_lock).owns_lock()); });
  });
}

TEST(MutexRules, DeadlockReportNamesTheHolderAndTheSite) {
  under_each_mutex(on_cores(2), [] {
    mutex lock;
    const std::lock_guard guard(lock);
    for (const char* part : {"mutex.lock", "VP \"other\"", "held by VP \"main\"", "mutex.cpp:"}) {
      EXPECT_TRUE(throws<deadlock_error>([&] { as_other([&] { lock.lock(); }); }, part));
    }
  });
}

TEST(MutexRules, AWaiterIsNotOvertakenForEver) {
  under_each_mutex(on_cores(1), [] {
    mutex lock;
    bool served = false;
    std::unique_lock guard(lock);
    const vp waiter([&] {
      const std::lock_guard inner(lock);
      served = true;
    });
    for (int round = 0; round < 100 && !served; ++round) {
      this_vp::yield();
      guard.unlock();
      guard.lock();
    }
    EXPECT_TRUE(served);
    guard.unlock();
  });
}

TEST(MutexRules, OnlyBargingLetsARunningVpGoFirst) {
  std::vector<bool> overtook;
  under_each_mutex(on_cores(1), [&] {
    mutex lock;
    lock.lock();
    const vp waiter([&] {
      const this_vp::keep_thread until_it_waits;
      const std::lock_guard guard(lock);
    });
    this_vp::yield();
    lock.unlock();
    overtook.push_back(std::unique_lock(lock, std::try_to_lock).owns_lock());
  });
  EXPECT_EQ(overtook, (std::vector{true, false, false}));
}

}  // namespace
}  // namespace vms::test
