#include <atomic>
#include <set>
#include <thread>

#include <vms/blocking.hpp>
#include <vms/check.hpp>
#include <vms/mutex.hpp>
#include <vms/select.hpp>
#include <vms/spawn.hpp>

#include "support/support.hpp"

namespace vms::test {

bool racy_increment() {
  int count = 0;
  const auto increment = [&] {
    const int seen = count;
    this_vp::yield();
    count = seen + 1;
  };
  parallel_invoke(increment, increment);
  return count == 2;
}

check_options with(check_strategy strategy, std::int64_t runs = 200) {
  check_options chosen;
  chosen.strategy = strategy;
  chosen.runs = runs;
  return chosen;
}

TEST(checker, finds_a_bug_with_each_strategy_and_replays_it) {
  for (const auto strategy :
       {check_strategy::random, check_strategy::pct, check_strategy::exhaustive}) {
    const check_result found = check(with(strategy), racy_increment);
    ASSERT_FALSE(found);
    EXPECT_TRUE(contains(found.report(), "this_vp::yield at " __FILE__));
    const check_result again = check({.replay = found.token}, racy_increment);
    EXPECT_EQ(again.failure, found.failure);
    EXPECT_EQ(again.steps, found.steps);
  }
}

TEST(checker, covers_every_order_within_its_bound) {
  std::set<std::string> orders;
  check_options chosen = with(check_strategy::exhaustive, 1'000'000);
  chosen.preemptions = 1;
  const check_result result = check(chosen, [&] {
    std::string order;
    parallel_invoke([&] { order += 'a'; }, [&] { order += 'b'; }, [&] { order += 'c'; });
    orders.insert(order);
  });
  EXPECT_TRUE(result.exhausted) << result.report();
  EXPECT_EQ(orders.size(), 6U);
  EXPECT_FALSE(
      check(with(check_strategy::exhaustive, 2), [] { parallel_invoke([] {}, [] {}); }).exhausted);
}

TEST(checker, is_not_blinded_by_yields) {
  for (const auto strategy : {check_strategy::pct, check_strategy::exhaustive}) {
    EXPECT_FALSE(check(with(strategy, 1000), [] {
      int count = 0;
      const vp other([&] {
        for (int each = 0; each < 6; ++each) this_vp::yield(), ++count;
      });
      const int before = count;
      this_vp::yield();
      return before != 0 || count != 6;
    }));
  }
}

TEST(checker, starves_ten_philosophers_within_1000_runs) {
  for (std::uint64_t seed = 1; seed <= 5; ++seed) {
    const check_result found = check({.seed = seed}, [] {
      std::array<mutex, 10> forks;
      const auto dine = [&](std::size_t seat) {
        const std::lock_guard left(forks[seat]);
        const std::lock_guard right(forks[(seat + 1) % forks.size()]);
      };
      std::vector<vp> all;
      all.reserve(forks.size());
      for (std::size_t seat = 0; seat < forks.size(); ++seat) all.emplace_back(dine, seat);
    });
    EXPECT_TRUE(contains(found.failure, "deadlock"));
  }
}

TEST(checker, tries_each_ready_case_of_a_select) {
  std::set<int> taken;
  const check_result result = check(with(check_strategy::exhaustive), [&] {
    std::array<channel<int>, 3> ready{channel<int>(1), channel<int>(1), channel<int>(1)};
    const auto from = [&](int index) {
      ready[index].send(index);
      return ready.data() + index;
    };
    const auto take = [&](std::optional<int> value) { taken.insert(*value); };
    select(on_receive(*from(0), take), on_receive(*from(1), take), on_receive(*from(2), take));
  });
  EXPECT_EQ(taken.size(), 3U) << result.report();
}

TEST(checker, says_what_it_assumed_of_code_that_was_not_built_for_it) {
  const check_result result = check(with(check_strategy::exhaustive), [] {
    std::array<mutex, 6> locks;
    std::vector<vp> all;
    all.reserve(locks.size());
    for (mutex& own : locks) all.emplace_back([&own] { const std::lock_guard held(own); });
  });
  EXPECT_TRUE(contains(result.report(), "every schedule"));
  EXPECT_TRUE(contains(result.report(), "assuming that VPs affect each other only through"));
  EXPECT_TRUE(contains(result.report(), "atomics and data races were not seen"));
  EXPECT_FALSE(result.exhausted);
}

TEST(checker, keeps_virtual_time_and_races_time_outs) {
  std::set<bool> joined;
  const check_result result = check(with(check_strategy::mixed), [&] {
    vp worker([] { this_vp::yield(); });
    joined.insert(worker.join(1000h));
    this_vp::sleep_for(1000h);
  });
  EXPECT_TRUE(result) << result.report();
  EXPECT_EQ(joined.size(), 2U);
}

TEST(checker, lets_a_polling_loop_end) {
  for (const auto strategy : {check_strategy::mixed, check_strategy::exhaustive}) {
    const check_result result = check(with(strategy, 100), [] {
      bool set = false;
      const auto poll = [&] {
        while (!set) this_vp::yield();
      };
      parallel_invoke(poll, poll, [&] { set = this_vp::sleep_for(1s); });
    });
    EXPECT_TRUE(result) << result.report();
  }
}

TEST(checker, reports_a_livelock_and_leaves_vms_usable) {
  if (sanitized()) GTEST_SKIP() << "the VP that never ends is leaked on purpose";
  const check_result result = check({.max_steps = 500}, [] {
    for (;;) this_vp::yield();
  });
  EXPECT_TRUE(contains(result.failure, "limit of 500 steps"));
  EXPECT_EQ(run([] { return 1; }), 1);
}

TEST(checker, refuses_bad_tokens) {
  const std::string token = check({}, racy_increment).token;
  const auto replay = [](const std::string& text, auto test) {
    return [=] { static_cast<void>(check({.replay = text}, test)); };
  };
  EXPECT_TRUE(
      throws<usage_error>(replay(token.substr(0, token.size() - 1), racy_increment), "damaged"));
  EXPECT_TRUE(throws<usage_error>(replay("v7" + token.substr(2), racy_increment), "version 7"));
  EXPECT_TRUE(throws<usage_error>(replay(token, [] {}), "no longer follows"));
}

TEST(checker, says_what_it_does_not_explore) {
  const check_result io = check({.runs = 5}, [] { return blocking([] { return true; }); });
  EXPECT_TRUE(io) << io.report();
  EXPECT_TRUE(contains(io.report(), "real I/O"));
  const check_result threads =
      check({.runs = 5}, [] { blocking([] { std::thread([] { vp([] {}).join(); }).join(); }); });
  EXPECT_TRUE(threads) << threads.report();
  EXPECT_TRUE(contains(threads.report(), "outside threads"));
}

}  // namespace vms::test
