// Each construct under vms::check, which searches its interleavings and lets time-outs race.
#include <vms/barrier.hpp>
#include <vms/check.hpp>
#include <vms/condition_variable.hpp>
#include <vms/future.hpp>
#include <vms/latch.hpp>
#include <vms/semaphore.hpp>
#include <vms/shared_mutex.hpp>
#include <vms/singleton.hpp>
#include <vms/transaction.hpp>

#include "each_mutex.hpp"

namespace vms::test {
namespace {

testing::AssertionResult always(const std::function<bool()>& holds,
                                const char* mutex_plugin = "mutex=barging") {
  check_options chosen;
  chosen.runs = sanitized() ? 50 : 500;
  chosen.runtime.plugins = {mutex_plugin};
  const check_result result = check(chosen, holds);
  return testing::AssertionResult(static_cast<bool>(result)) << result.report();
}

/// Runs three VPs. The last gets a limit that can expire at any step, and the others none.
void trio(const std::function<void(const wait_limit&)>& body) {
  const vp first([&] { body({}); });
  const vp second([&] { body({}); });
  body(1ms);
}

/// Whether those who get into a section, by `enter(limit, inside)`, are alone there.
bool excludes(const std::function<bool(const wait_limit&, const std::function<void()>&)>& enter) {
  int sum = 0;
  int entries = 0;
  trio([&](const wait_limit& limit) {
    const bool entered = enter(limit, [&] {
      const int seen = sum;
      this_vp::yield();
      sum = seen + 1;
    });
    if (entered) ++entries;
  });
  return entries >= 2 && sum == entries;
}

TEST(Searched, MutexAndConditionVariable) {
  const auto exclusion = [] {
    mutex lock;
    return excludes([&](const wait_limit& limit, const auto& inside) {
      return lock.lock(limit) && (inside(), lock.unlock(), true);
    });
  };
  const auto baton = [] {
    mutex lock;
    condition_variable freed;
    bool taken = false;
    return excludes([&](const wait_limit& limit, const auto& inside) {
      std::unique_lock guard(lock);
      while (std::exchange(taken, true)) {
        if (freed.wait(guard, limit) != wait_status::done) return false;
      }
      guard.unlock();
      inside();
      guard.lock();
      taken = false;
      freed.notify_one();
      return true;
    });
  };
  for (const char* plugin : mutex_plugins) {
    EXPECT_TRUE(always(exclusion, plugin)) << plugin;
    EXPECT_TRUE(always(baton, plugin)) << plugin;
  }
}

TEST(Searched, FindsASectionThatDoesNotExclude) {
  EXPECT_FALSE(always([] {
    return excludes([](const wait_limit&, const auto& inside) { return inside(), true; });
  }));
}

TEST(Searched, SharedMutexLetsReadersPastAWriterThatGaveUp) {
  EXPECT_TRUE(always([] {
    shared_mutex lock;
    const std::shared_lock reading(lock);
    bool wrote = false;
    vp writer([&] { wrote = lock.lock(1ms); });
    vp([&] { const std::shared_lock too(lock); }).join();
    writer.join();
    return !wrote;
  }));
}

TEST(Searched, SemaphoreAndTransaction) {
  EXPECT_TRUE(always([] {
    binary_semaphore permit(1);
    return excludes([&](const wait_limit& limit, const auto& inside) {
      return permit.acquire(limit) && (inside(), permit.release(), true);
    });
  }));
  EXPECT_TRUE(always([] {
    return excludes([](const wait_limit& limit, const auto& inside) {
      return atomically(limit, [&] { atomically(inside); });
    });
  }));
}

TEST(Searched, LatchAndBarrier) {
  EXPECT_TRUE(always([] {
    latch all(3);
    int phases = 0;
    barrier in_step(3, [&] { ++phases; });
    int arrived = 0;
    bool early = false;
    trio([&](const wait_limit& limit) {
      ++arrived;
      if (all.arrive_and_wait(limit) && arrived != 3) early = true;
      for (int round = 1; round <= 2; ++round) {
        if (!in_step.arrive_and_wait(limit)) in_step.arrive_and_wait();
        if (phases != round) early = true;
      }
    });
    return !early;
  }));
}

TEST(Searched, SingletonAndFuture) {
  EXPECT_TRUE(always([] {
    singleton<int> made;
    int calls = 0;
    bool wrong = false;
    trio([&](const wait_limit& limit) {
      promise<int> given;
      future<int> doubled =
          async([](future<int> half) { return 2 * half.get(); }, given.get_future());
      const int* const value = made.get(limit, [&] {
        this_vp::yield();
        return ++calls;
      });
      given.set_value(value != nullptr ? *value : 1);
      static_cast<void>(doubled.wait(limit));
      if (doubled.get() != 2) wrong = true;
    });
    return calls == 1 && !wrong;
  }));
}

}  // namespace
}  // namespace vms::test
