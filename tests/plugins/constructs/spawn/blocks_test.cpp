// Loops over blocks, scans, and loops that a plain thread calls.
#include <atomic>
#include <climits>
#include <numeric>
#include <thread>

#include <vms/vms.hpp>

#include "support/everywhere.hpp"

namespace vms::test {

VMS_TEST_EVERYWHERE(blocks, cover_a_range_once_and_fold_in_order) {
  const int count = is_small ? 13 : 5000;
  for (const std::size_t size : {0, 5}) {
    std::vector<int> visits(count);
    const auto visit = [&](int from, int to) {
      require(from < to && (size == 0 || to - from <= 5));
      for (; from != to; ++from) ++visits[from - (INT_MAX - count)];
    };
    parallel_for_blocks(INT_MAX - count, INT_MAX, visit, grain{size});
    parallel_for_blocks(3, 3, visit);
    require(std::ranges::count(visits, 1) == count);
    const auto spell = [](int from, int to) {
      std::string text;
      for (; from != to; ++from) text += std::to_string(from);
      return text;
    };
    require(parallel_reduce_blocks(-2, count, std::string("x"), spell, std::plus<>(),
                                   grain{size}) == 'x' + spell(-2, count));
  }
}

VMS_TEST_EVERYWHERE(blocks, cover_a_plane_once) {
  const int length = is_small ? 7 : 301;
  for (const auto& [rows, size] : {std::pair{1, 0U}, {length, 0U}, {length, 4U}, {0, 0U}}) {
    std::vector<int> visits(static_cast<std::size_t>(rows) * length);
    const auto visit = [&](int top, int bottom, int left, int right) {
      for (int row = top; row < bottom; ++row) {
        for (int column = left; column < right; ++column) ++visits[(row + 1) * length + column];
      }
      return (bottom - top) * (right - left);
    };
    parallel_for_blocks(-1, rows - 1, 0, length, visit, grain{size});
    require(parallel_reduce_blocks(-1, rows - 1, 0, length, 0, visit, std::plus<>(), grain{size}) ==
            rows * length);
    require(std::ranges::count(visits, 2) == std::ssize(visits));
  }
}

VMS_TEST_EVERYWHERE(blocks, end_at_an_error_or_a_stop) {
  const auto fail = [](int from, int) {
    if (from == 0) throw std::runtime_error("first block");
  };
  require(throws<std::runtime_error>([&] { parallel_for_blocks(0, 9, fail); }, "first block"));
  std::stop_source stop;
  const auto ends = [&](auto...) { return stop.request_stop(), 1; };
  const loop_options until_stopped{1, stop.get_token()};
  require(!parallel_for_blocks(0L, is_small ? 99 : 1L << 40, ends, until_stopped));
  require(!parallel_reduce_blocks(0, 9, 0, 9, 0, ends, std::plus<>(), until_stopped));
}

VMS_TEST_EVERYWHERE(scans, match_the_sequential_ones) {
  // Maps x -> ax + b, whose composition does not commute.
  using map = std::array<unsigned, 2>;
  const auto then = [](map f, map g) { return map{f[0] * g[0], f[1] * g[0] + g[1]}; };
  for (const int count : {0, 1, is_small ? 4100 : 70'001}) {
    std::vector<map> input(count);
    std::ranges::generate(input, [next = 1U]() mutable { return map{next += 2, next}; });
    std::vector<map> expected(count);
    std::vector<map> output(count);
    std::inclusive_scan(input.begin(), input.end(), expected.begin(), then);
    require(parallel_inclusive_scan(input, output, then) && output == expected);
    std::exclusive_scan(input.begin(), input.end(), expected.begin(), map{3, 4}, then);
    require(parallel_exclusive_scan(input, input, map{3, 4}, then) && input == expected);
  }
}

VMS_TEST_EVERYWHERE(scans, end_at_an_error_or_a_stop) {
  std::vector<int> values(4100);
  const auto fail = [](int, int) -> int { throw std::runtime_error("combine"); };
  require(throws<std::runtime_error>([&] { parallel_inclusive_scan(values, values, fail); },
                                     "combine"));
  require(throws<usage_error>([&] { parallel_inclusive_scan(values, std::array<int, 2>{}); },
                              "shorter"));
  const std::stop_source stop;
  stop.request_stop();
  require(!parallel_inclusive_scan(values, values, std::plus<>(), stop.get_token()));
}

TEST(loop_from_a_thread, is_worked_on_by_its_caller_as_one_of_the_cores) {
  if (sanitized()) GTEST_SKIP() << "ThreadSanitizer must see each piece spawned";
  const runtime alive(on_cores(2));
  const auto caller = std::this_thread::get_id();
  core_private<long> sums;
  long rounds = 0;
  for (std::atomic<int> own = 0; own < 1000; ++rounds) {
    parallel_for(0, 64, [&](int) {
      ++*sums;
      if (std::this_thread::get_id() == caller) ++own;
    });
    ASSERT_EQ(std::this_thread::get_id(), caller);
  }
  long total = 0;
  sums.for_each([&](long each) { total += each; });
  EXPECT_EQ(total, 64 * rounds);
}

TEST(loop_from_a_thread, may_block_beside_others_and_never_has_more_bodies_than_cores) {
  const runtime alive(on_cores(2));
  std::array<std::atomic<int>, 2> inside{};
  mutex lock;
  long total = 0;
  const auto body = [&](int at) {
    std::atomic<int>& here = inside.at(this_vp::core());
    EXPECT_EQ(++here, 1);
    --here;
    if (at == 3) this_vp::sleep_for(1us);
    const std::lock_guard guard(lock);
    ++total;
  };
  const auto loops = [&] {
    for (int round = 0; round < 500; ++round) parallel_for(0, 1 + round % 5, body);
  };
  {
    const std::jthread first(loops);
    const std::jthread second(loops);
    loops();
  }
  EXPECT_EQ(total, 3 * 1500);
}

}  // namespace vms::test
