#include <atomic>
#include <climits>
#include <memory>
#include <numeric>
#include <string>
#include <vector>

#include <vms/spawn.hpp>

#include "support/support.hpp"

namespace vms::test {

VMS_SUITE(invoke);

int fibonacci(int n) {
  if (n < 2) return n;
  int a = 0;
  int b = 0;
  parallel_invoke([&] { a = fibonacci(n - 1); }, [&] { b = fibonacci(n - 2); });
  return a + b;
}

void yield_until(const std::atomic<bool>& flag) {
  while (!flag) this_vp::yield();
}

TEST_P(invoke, recurses) {
  EXPECT_EQ(run([] { return fibonacci(18); }), 2584);
}

TEST_P(invoke, calls_a_named_branch_in_place_wherever_it_runs) {
  struct counter {
    void operator()() {
      ++calls;
      *called = true;
    }
    std::atomic<bool>* called;
    int calls = 0;
  };
  std::atomic<bool> called{false};
  counter named{&called};
  run([&] {
    parallel_invoke([&] { yield_until(called); }, named);
    called = false;
    parallel_invoke([&] { yield_until(called); }, weighted(2, named));
    parallel_invoke([] {}, named);
    called = false;
    parallel_invoke([&] { yield_until(called); }, counter{&called});
  });
  EXPECT_EQ(named.calls, 3);
}

TEST_P(invoke, works_from_a_plain_thread) {
  const runtime alive(configured());
  EXPECT_EQ(fibonacci(12), 144);
}

TEST_P(invoke, lets_a_branch_wait_for_a_later_one) {
  std::atomic<bool> second{false};
  std::atomic<bool> third{false};
  run([&] {
    parallel_invoke([&] { yield_until(second); },
                    [&] {
                      yield_until(third);
                      second = true;
                    },
                    weighted(2, [&] { third = true; }));
  });
  EXPECT_TRUE(second);
}

TEST_P(invoke, runs_every_branch_and_throws_the_leftmost_error) {
  run([] {
    for (int round = 0; round < 2; ++round) {
      bool ran = false;
      EXPECT_TRUE(throws<std::logic_error>(
          [&] {
            parallel_invoke([] { throw std::logic_error("left"); },
                            [] { throw std::logic_error("middle"); }, [&] { ran = true; });
          },
          "left"));
      EXPECT_TRUE(ran);
    }
  });
}

int nest(int depth) {
  if (depth == 0) return 0;
  int below = 0;
  parallel_invoke([&] { below = nest(depth - 1); }, [] {});
  return below + 1;
}

TEST_P(invoke, nests_deeper_than_one_stack) {
  const int depth = sanitized() ? 2'000 : 30'000;
  EXPECT_EQ(run([&] { return nest(depth); }), depth);
}

TEST_P(invoke, visits_each_index_once) {
  std::vector<int> visits(1000);
  run([&] {
    parallel_for(0, visits.size(), [&](std::size_t at) { ++visits[at]; });
    parallel_for(
        visits, [](int& count) { ++count; }, grain{7});
    parallel_for(5, 2, [&](int) { ++visits[0]; });
  });
  EXPECT_EQ(visits, std::vector(1000, 2));
}

TEST_P(invoke, reduces_in_order) {
  const auto letter = [](int at) { return std::string(1, static_cast<char>('a' + at)); };
  EXPECT_EQ(run([&] {
              return parallel_reduce(0, 26, std::string(">"), letter, std::plus<>(), grain{2});
            }),
            ">abcdefghijklmnopqrstuvwxyz");
}

TEST(loops, reach_the_ends_of_their_index_type) {
  const auto one = [](auto) { return 1; };
  vms::run([&] {
    EXPECT_EQ(parallel_reduce(INT_MAX - 100, INT_MAX, 0, one, std::plus<>()), 100);
    EXPECT_EQ(parallel_reduce(std::int8_t{-128}, std::int8_t{127}, 0, one, std::plus<>()), 255);
  });
}

TEST(weights, must_be_finite_and_not_negative) {
  EXPECT_TRUE(throws<usage_error>([] { weighted(-1, [] {}); }, "weight"));
}

}  // namespace vms::test
