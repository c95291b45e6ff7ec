#include <atomic>
#include <memory>

#include <vms/future.hpp>
#include <vms/latch.hpp>

#include "crowd.hpp"

namespace vms::test {
namespace {

VMS_SUITE(Future);

int fibonacci(int n) {
  if (n < 2) return n;
  future<int> first = async(fibonacci, n - 1);
  return fibonacci(n - 2) + first.get();
}

TEST_P(Future, PollingLetsTheCallRun) {
  EXPECT_EQ(run([] {
              future<int> polled = async([] { return 7; });
              while (polled.wait_for(0s) != std::future_status::ready) {
              }
              return polled.get();
            }),
            7);
}

TEST_P(Future, AsyncCallsNestAndBlock) {
  run([] {
    crowd(2, [](int /*who*/) { EXPECT_EQ(fibonacci(11), 89); });
    latch all(8);
    std::vector<future<void>> calls(8);
    for (future<void>& each : calls) each = async([&] { all.arrive_and_wait(); });
    calls.clear();
    EXPECT_TRUE(all.try_wait());
  });
}

TEST_P(Future, OneSetterWinsWhileTheWaiterTimesOut) {
  run([] {
    for (int round = 0; round < rounds() / 4; ++round) {
      promise<int> shared;
      future<int> result = shared.get_future();
      const auto set = [&](int value) {
        return !throws<usage_error>([&] { shared.set_value(value); }, "already");
      };
      auto one = async(set, 1);
      auto two = async(set, 2);
      while (!result.wait(racing_limit(round))) this_vp::yield();
      const int value = result.get();
      EXPECT_EQ(bool(one.get()), value == 1);
      EXPECT_EQ(bool(two.get()), value == 2);
    }
  });
}

TEST(FutureRules, CarriesAnyResult) {
  run(on_cores(2), [] {
    struct alignas(128) wide {
      bool aligned = true;
    };
    int target = 0;
    const auto pass = [](std::unique_ptr<int> given) { return given; };
    EXPECT_EQ(*async(pass, std::make_unique<int>(5)).get(), 5);
    EXPECT_EQ(&async([&]() -> int& { return target; }).get(), &target);
    EXPECT_TRUE(async([] { return wide(); }).get().aligned);
    EXPECT_TRUE(throws<std::range_error>([] { async([] { throw std::range_error("why"); }).get(); },
                                         "why"));
    promise<int&> reference;
    reference.set_value(target);
    EXPECT_EQ(&reference.get_future().get(), &target);
    promise<std::vector<int>> braced;
    braced.set_value({1, 2});
    EXPECT_EQ(braced.get_future().get().size(), 2U);
  });
}

TEST(FutureRules, DestroysTheClosureBeforeTheResultShows) {
  run(on_cores(2), [] {
    const auto captured = std::make_shared<int>();
    const future<void> call = async([captured] {});
    call.wait();
    EXPECT_EQ(captured.use_count(), 1);
  });
}

TEST(FutureRules, OutlivesItsRuntime) {
  future<int> late = run(on_cores(2), [] { return async(fibonacci, 8); });
  EXPECT_EQ(late.wait_for(0s), std::future_status::ready);
  EXPECT_EQ(late.get(), 21);
}

TEST(FutureRules, AnExceptionThatNobodyTookEndsTheRun) {
  const auto drop = [] { const auto call = async([] { throw std::range_error("dropped"); }); };
  EXPECT_TRUE(throws<std::range_error>([&] { run(on_cores(2), drop); }, "dropped"));
}

TEST(FutureRules, MisuseAndEndlessWaitsAreReported) {
  run(on_cores(2), [] {
    promise<void> unset;
    future<void> result = unset.get_future();
    EXPECT_TRUE(throws<usage_error>([&] { static_cast<void>(unset.get_future()); }, "twice"));
    EXPECT_TRUE(throws<usage_error>([&] { unset.set_exception(nullptr); }, "no exception"));
    EXPECT_EQ(result.wait_for(1ms), std::future_status::timeout);
    EXPECT_EQ(result.wait_until(std::chrono::steady_clock::now()), std::future_status::timeout);
    EXPECT_TRUE(throws<deadlock_error>([&] { result.wait(); }, "future.wait"));
    unset = {};
    EXPECT_TRUE(throws<usage_error>([&] { result.get(); }, "broken promise"));
    EXPECT_FALSE(result.valid());
    EXPECT_TRUE(throws<usage_error>([&] { result.get(); }, "no result"));
    latch never(1);
    EXPECT_TRUE(throws<deadlock_error>([&] { async([&] { never.wait(); }).get(); }, "latch"));
  });
}

}  // namespace
}  // namespace vms::test
