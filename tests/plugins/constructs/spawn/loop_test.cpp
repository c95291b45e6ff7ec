// How loops are dealt to cores, and what they promise all the same.
#include <atomic>
#include <numeric>
#include <set>

#include <vms/vms.hpp>

#include "support/support.hpp"

namespace vms::test {

VMS_SUITE(dealt_loops);

TEST_P(dealt_loops, run_each_index_once_when_nested_and_side_by_side) {
  std::vector<std::atomic<int>> visits(std::size_t{3} * 40 * 257);
  const auto sweep = [&](int part) {
    for (int round = 0; round < 5; ++round) {
      parallel_for(0, 40, [&](int row) {
        if (row % 16 == 0) this_vp::yield();
        parallel_for(0, 257, [&](int column) { ++visits[(part * 40 + row) * 257 + column]; });
      });
    }
  };
  run([&] { parallel_invoke([&] { sweep(0); }, [&] { sweep(1); }, [&] { sweep(2); }); });
  EXPECT_TRUE(std::ranges::all_of(visits, [](const auto& each) { return each == 5; }));
}

TEST_P(dealt_loops, give_the_same_floating_point_sum_each_time) {
  const auto sum = [] {
    return parallel_reduce(
        1, 50'000, 0.0, [](int at) { return 1.0 / at; }, std::plus<>());
  };
  run([&] {
    const double first = sum();
    for (int round = 0; round < 10; ++round) EXPECT_EQ(sum(), first);
  });
}

TEST_P(dealt_loops, take_bounds_of_mixed_sign) {
  run([] {
    int calls = 0;
    parallel_for(std::size_t{0}, -1, [&](auto) { ++calls; });
    EXPECT_EQ(calls, 0);
    EXPECT_TRUE(
        throws<usage_error>([] { parallel_for(-2, std::size_t{3}, [](auto) {}); }, "signed"));
  });
}

TEST(dealt_loop, shares_skewed_work) {
  const scoped_variable machine("VMS_SIMULATE", "core:8 pu:1");
  const scoped_variable costs("VMS_COSTS", "core_gbs=0.001,node_gbs=1");
  const scoped_variable quiet("VMS_REPORT", "/dev/null");
  std::set<int> helpers;
  run([&] {
    parallel_for(0, 4096, [&](int at) {
      if (at >= 64) return;
      declare_access(0, 100'000);
      helpers.insert(this_vp::core());
    });
  });
  EXPECT_GE(helpers.size(), 4U);
}

}  // namespace vms::test
