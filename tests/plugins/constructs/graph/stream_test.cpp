#include <atomic>
#include <memory>
#include <numeric>
#include <stdexcept>
#include <string>
#include <thread>
#include <vector>

#include <vms/pipeline.hpp>

#include "support/support.hpp"

namespace vms::test {
namespace {

/// Takes longer for some items than for later ones, and fails on 13.
int unlucky_square(int item) {
  for (int turn = 0; turn < 4 - item % 5; ++turn) this_vp::yield();
  if (item == 13) throw std::range_error("unlucky");
  return item * item;
}

class peak_counter {
 public:
  void enter() {
    const int now = ++inside_;
    for (int seen = peak_; seen < now && !peak_.compare_exchange_weak(seen, now);) {
    }
  }
  void leave() { --inside_; }
  [[nodiscard]] int peak() const { return peak_; }

 private:
  std::atomic<int> inside_ = 0;
  std::atomic<int> peak_ = 0;
};

VMS_SUITE(streams);

TEST_P(streams, results_keep_their_order_and_a_failure_keeps_to_its_instance) {
  run([] {
    stream squares(pipeline<int>(farm(unlucky_square)), 6);
    const vp producer([&] {
      for (int item = 0; item < 100; ++item) squares.push(item);
      squares.close();
    });
    for (int item = 0; item < 100; ++item) {
      if (item == 13) {
        EXPECT_THROW(squares.pop(), std::range_error);
      } else {
        EXPECT_EQ(squares.pop(), item * item);
      }
    }
    EXPECT_EQ(squares.pop(), std::nullopt);
  });
}

TEST_P(streams, threads_submit_and_get_futures) {
  const runtime started(configured());
  stream squares(pipeline<int>(farm(unlucky_square)), 3);
  const auto client = [&] {
    std::vector<future<int>> results(20);
    for (int item = 0; item < 20; ++item) results[item] = squares.submit(item);
    EXPECT_THROW(results[13].get(), std::range_error);
    EXPECT_EQ(results[19].get(), 361);
    EXPECT_EQ(results[12].get(), 144);
  };
  const std::jthread other(client);
  client();
}

TEST_P(streams, instances_overlap_up_to_the_window) {
  run([] {
    stream waiting(pipeline<future<int>>(farm([](future<int> item) { return item.get(); })), 2);
    std::vector<promise<int>> items(3);
    future<int> first = waiting.submit(items[0].get_future());
    future<int> second = waiting.submit(items[1].get_future());
    future<int> held_back = items[2].get_future();
    EXPECT_FALSE(waiting.submit(std::move(held_back), 1ms).valid());
    EXPECT_FALSE(waiting.wait(1ms));
    items[1].set_value(1);
    EXPECT_EQ(second.get(), 1);
    // NOLINTNEXTLINE(bugprone-use-after-move): a refused argument is left as it was.
    EXPECT_TRUE(waiting.push(std::move(held_back), 1h));
    EXPECT_EQ(waiting.pop(1ms), std::nullopt);
    items[0].set_value(0);
    items[2].set_value(2);
    EXPECT_EQ(waiting.pop(), 2);
    EXPECT_EQ(first.get(), 0);
  });
}

TEST_P(streams, stages_keep_order_farms_keep_their_limit_and_the_window_holds_the_producer) {
  run([] {
    peak_counter in_farm;
    peak_counter in_stream;
    std::vector<int> seen;
    const auto counted = [&](std::unique_ptr<int> item) {
      in_farm.enter();
      this_vp::yield();
      in_farm.leave();
      return *item;
    };
    stream line(pipeline<int>(
                    [&](int item) {
                      if (item != 13) in_stream.enter();
                      return std::make_unique<int>(item);
                    },
                    farm(2, counted), farm(unlucky_square),
                    [&](int square) {
                      seen.push_back(square);
                      in_stream.leave();
                    }),
                5);
    std::vector<int> expected;
    for (int item = 0; item < 60; ++item) {
      line.push(item);
      if (item != 13) expected.push_back(item * item);
    }
    EXPECT_THROW(line.wait(), std::range_error);
    line.wait();
    EXPECT_EQ(seen, expected);
    EXPECT_LE(in_farm.peak(), 2);
    EXPECT_LE(in_stream.peak(), 5);
  });
}

TEST(stream, skeletons_compose) {
  vms::run([] {
    const auto count_to = [](int last) {
      std::vector<int> numbers(last);
      std::iota(numbers.begin(), numbers.end(), 1);
      return numbers;
    };
    const auto count_odd = pipeline<std::vector<int>>(
        map([](int number) { return std::make_unique<int>(number); }),
        farm(map([](std::unique_ptr<int> number) { return *number % 2 == 1; })),
        [](const std::vector<bool>& odd) { return std::accumulate(odd.begin(), odd.end(), 0); });
    stream counts(pipeline<int>(count_to, farm(2, count_odd)));
    EXPECT_EQ(counts.submit(999).get(), 500);
    EXPECT_EQ(counts.submit(0).get(), 0);
  });
}

TEST(stream, misuse_is_an_error_and_never_a_hang) {
  vms::run([] {
    graph inner;
    graph outer;
    outer.add(inner);
    const auto item = outer.parameter<int>();
    const auto identity = outer.function(item, item);
    EXPECT_TRUE(throws<usage_error>([&] { const stream refused(identity, 0); }, "window is 0"));
    {
      stream items(identity, 1);
      EXPECT_TRUE(throws<usage_error>([&] { outer.add([] {}); }, "cannot be changed"));
      EXPECT_TRUE(throws<usage_error>([&] { inner.add([] {}); }, "cannot be changed"));
      EXPECT_THROW(items.pop(), deadlock_error);
      items.push(1);
      EXPECT_THROW(items.push(2), deadlock_error);
      vp blocked([&] { EXPECT_FALSE(items.push(3)); });
      this_vp::yield();
      items.close();
      blocked.join();
      EXPECT_TRUE(throws<usage_error>([&] { (void)items.submit(4); }, "closed"));
      EXPECT_EQ(items.pop(), 1);
    }
    outer.add({.ordered = true}, [] {});
    EXPECT_EQ(identity(5), 5);
  });
}

TEST(stream, an_error_that_nobody_popped_reaches_the_run) {
  const auto careless = [] { stream(pipeline<int>(farm(unlucky_square))).push(13); };
  EXPECT_THROW(vms::run(careless), std::range_error);
}

}  // namespace
}  // namespace vms::test
