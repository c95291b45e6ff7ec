#include <vms/graph.hpp>

#include "support/support.hpp"

namespace vms::test {

TEST(nested_graphs, end_at_the_limit_of_the_outer_run) {
  run([] {
    std::stop_source stop;
    bool went_on = false;
    graph inner;
    const auto given = inner.parameter<int>();
    const auto stopped = inner.add([&](int value) { return stop.request_stop(), value; }, given);
    const auto result = inner.add([&](int value) { return went_on = true, value; }, stopped);
    graph middle;
    middle.add([&](int) { went_on = true; },
               middle.add(inner.function(result, given), middle.add([] { return 1; })));
    graph outer;
    outer.add(middle);
    EXPECT_FALSE(outer.run(stop.get_token()));
    EXPECT_FALSE(went_on);
    outer.run();
    EXPECT_TRUE(went_on);
  });
}

TEST(nested_graphs, are_destroyed_on_a_small_stack) {
  const auto held = std::make_shared<int>();
  run([&] {
    vp([&] {
      std::vector<graph> levels(20'000);
      for (std::size_t level = 0; level + 1 < levels.size(); ++level)
        levels[level].add(levels[level + 1]);
      levels.back().add([held] {});
      while (!levels.empty()) levels.pop_back();
    }).join();
  });
  EXPECT_EQ(held.use_count(), 1);
}

}  // namespace vms::test
