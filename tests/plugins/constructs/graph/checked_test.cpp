#include <stdexcept>
#include <vector>

#include <vms/check.hpp>
#include <vms/pipeline.hpp>

#include "support/support.hpp"

namespace vms::test {
namespace {

check_options some_runs() { return {.runs = sanitized() ? 40 : 300}; }

/// Two nodes increment one counter, with a yield between the read and the write.
bool increments_add_up(bool with_edge) {
  int counter = 0;
  const auto increment = [&] {
    const int seen = counter;
    this_vp::yield();
    counter = seen + 1;
  };
  graph both;
  const auto first = both.add(increment);
  const auto second = both.add(increment);
  if (with_edge) both.precede(first, second);
  both.run();
  return counter == 2;
}

TEST(checked_graph, a_missing_edge_is_found) {
  EXPECT_FALSE(check(some_runs(), [] { return increments_add_up(false); }));
  const check_result repaired = check(some_runs(), [] { return increments_add_up(true); });
  EXPECT_TRUE(repaired) << repaired.report();
}

TEST(checked_graph, a_stream_keeps_its_order_in_every_interleaving_tried) {
  const check_result result = check(some_runs(), [] {
    const auto refuse_two = [](int item) {
      return item != 2 ? item : throw std::range_error("two");
    };
    const auto running_sum = [sum = 0](int item) mutable { return sum += item; };
    stream sums(pipeline<int>(farm(2, pipeline<int>(farm(refuse_two))), running_sum), 3);
    const vp producer([&] {
      for (int item = 1; item <= 5; ++item) sums.push(item);
      sums.close();
    });
    std::vector<int> seen;
    for (int item = 1; item <= 6; ++item) {
      try {
        seen.push_back(sums.pop().value_or(0));
      } catch (const std::range_error&) {
        seen.push_back(-1);
      }
    }
    return seen == std::vector{1, -1, 4, 8, 13, 0};
  });
  EXPECT_TRUE(result) << result.report();
}

}  // namespace
}  // namespace vms::test
