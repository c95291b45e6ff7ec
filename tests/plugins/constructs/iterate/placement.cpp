// Where tiles run, in what order, and when they split.
#include <atomic>

#include <vms/iterate.hpp>
#include <vms/topology.hpp>

#include "support/support.hpp"

namespace {

using namespace vms::test;
using vms::stencil;
using vms::tile;
using vms::tiling;

/// The core of each of 6 tiles in each of 3 sweeps, under a scheduler that never moves a task.
std::vector<std::vector<int>> cores_of_tiles(vms::distribution chosen) {
  vms::options fixed = on_cores(3);
  fixed.scheduler = OBEDIENT_SCHEDULER;
  std::vector<std::vector<int>> cores(3, std::vector<int>(6));
  vms::iterate loop;
  const auto note = [&](tile<1> at) { cores[at.sweep][at.begin[0]] = vms::this_vp::core(); };
  const auto phase = loop.add(tiling<1>({6}, {1}), note, {.distribution = chosen});
  loop.carry(phase, phase, stencil::star());
  vms::run(fixed, [&] { loop.run(3); });
  return cores;
}

TEST(IteratePlacement, TilesStartFromTheirDistributionAndKeepTheirCore) {
  EXPECT_EQ(cores_of_tiles(vms::distribution::block),
            std::vector(3, std::vector{0, 0, 1, 1, 2, 2}));
  EXPECT_EQ(cores_of_tiles(vms::distribution::cyclic),
            std::vector(3, std::vector{0, 1, 2, 0, 1, 2}));
}

TEST(IteratePlacement, ATileStaysOnTheCoreThatTookIt) {
  vms::options elsewhere = on_cores(2);
  std::array<int, 16> last_cores{};
  vms::iterate loop;
  std::array<int, 16> cores{};
  loop.add(tiling<1>({16}, {1}), [&](tile<1> at) { cores[at.begin[0]] = vms::this_vp::core(); });
  elsewhere.scheduler = "round-robin";
  vms::run(elsewhere, [&] { loop.run(); });
  last_cores = cores;
  elsewhere.scheduler = OBEDIENT_SCHEDULER;
  vms::run(elsewhere, [&] { loop.run(); });
  EXPECT_EQ(cores, last_cores);
}

TEST(IteratePlacement, AWindowOfSweepsPassesOverATileBeforeTheFarEndStarts) {
  std::vector<std::pair<std::int64_t, std::int64_t>> order;
  vms::iterate loop(3);
  const auto phase = loop.add(tiling<1>({20}, {1}),
                              [&](tile<1> at) { order.emplace_back(at.sweep, at.begin[0]); });
  loop.carry(phase, phase, stencil::star());
  vms::run(on_cores(1), [&] { loop.run(6); });
  const auto when = [&](std::int64_t sweep, std::int64_t at) {
    return std::ranges::find(order, std::pair(sweep, at)) - order.begin();
  };
  EXPECT_LT(when(2, 5), when(0, 8));
  EXPECT_LT(when(2, 19), when(3, 0));
}

TEST(IteratePlacement, ATileSplitsWhileCoresAreIdle) {
  std::array<std::int64_t, 64> visits{};
  vms::iterate loop(1);
  const auto visit = [&](tile<1> part) {
    EXPECT_EQ(part.begin[0] % 8, 0);
    for (auto at = part.begin[0]; at < part.end[0]; ++at) EXPECT_EQ(visits[at]++, part.sweep);
    return 1;
  };
  loop.add(tiling<1>({64}, {64}), visit, {.grain = 8});
  const auto was_split = [](const vms::sweep_result& calls) { return calls.sum > 1; };
  const std::int64_t sweeps = vms::run(on_cores(3), [&] { return loop.run_until(was_split); });
  EXPECT_EQ(std::ranges::count(visits, sweeps), 64);

  visits = {};
  EXPECT_EQ(vms::run(on_cores(1), [&] { return loop.run_until(was_split, 5); }), 5);
}

TEST(IteratePlacement, TilesAreDealtToTheirHomeNode) {
  vms::options fixed = on_cores(2);
  fixed.placement = vms::placement_mode::spread;
  fixed.scheduler = OBEDIENT_SCHEDULER;
  const vms::topology machine = vms::read_topology({}, fixed);
  if (machine.masters[0].node == machine.masters[1].node) GTEST_SKIP() << "needs two nodes";
  const std::array homes{1, 0, 1, 1};
  std::array<int, 4> nodes{};
  vms::iterate loop;
  loop.add(tiling<1>({4}, {1}), [&](tile<1> at) { nodes[at.begin[0]] = vms::this_vp::node(); },
           {.home_node = [&](tile<1> at) { return homes[at.begin[0]]; }});
  vms::run(fixed, [&] { loop.run(3); });
  EXPECT_EQ(nodes, homes);
}

TEST(IteratePlacement, AHomeNodeMustExist) {
  int home = 0;
  std::atomic<int> calls = 0;
  vms::iterate loop;
  const auto add = [&] {
    loop.add(tiling<1>({4}, {1}), [&](tile<1> /*at*/) { ++calls; },
             {.home_node = [&](tile<1> /*at*/) { return home; }, .bytes_per_point = 8});
  };
  add();
  vms::run([&] { loop.run(); });
  home = -1;
  EXPECT_TRUE(throws<vms::usage_error>(add, "home node is -1"));
  home = 999;
  add();
  EXPECT_TRUE(throws<vms::usage_error>([&] { vms::run([&] { loop.run(); }); }, "NUMA node 999"));
  EXPECT_EQ(calls, 4);
}

}  // namespace
