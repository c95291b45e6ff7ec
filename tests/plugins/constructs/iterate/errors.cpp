// Bad loops are refused before they run, and a tile that throws fails only its own run.
#include <atomic>
#include <stdexcept>

#include <vms/iterate.hpp>

#include "support/support.hpp"

namespace {

using namespace vms::test;
using vms::stencil;
using vms::tile;
using vms::tiling;
using vms::usage_error;

VMS_SUITE(IterateFailure);

void do_nothing(const tile<1>& /*at*/) {}

TEST(IterateInput, RefusesBadSizes) {
  EXPECT_TRUE(throws<usage_error>([] { tiling<2>({4, -1}, {1, 1}); }, "extent is -1"));
  EXPECT_TRUE(throws<usage_error>([] { tiling<1>({4}, {0}); }, "a tile's extent is 0"));
  EXPECT_TRUE(throws<usage_error>([] { tiling<2>({1 << 20, 1LL << 40}, {1, 1}); }, "of tiles"));
  EXPECT_TRUE(throws<usage_error>([] { stencil::star(-1); }, "radius is -1"));
  EXPECT_TRUE(throws<usage_error>([] { stencil::offsets({{1, 2, 3, 4}}); }, "offset is 4"));
  EXPECT_TRUE(throws<usage_error>([] { vms::iterate(0); }, "window is 0"));
  vms::iterate loop;
  const tiling<1> space({4}, {1});
  const auto phase = loop.add(space, do_nothing);
  EXPECT_TRUE(throws<usage_error>([&] { loop.add(space, do_nothing, {.grain = -2}); }, "grain"));
  EXPECT_TRUE(throws<usage_error>([&] { loop.run(-1); }, "sweeps is -1"));
  const stencil flat = stencil::offsets({{0, 1}});
  EXPECT_TRUE(throws<usage_error>([&] { loop.carry(phase, phase, flat); }, "has 2 numbers"));
  const tiling<1> huge({1 << 22}, {1});
  EXPECT_TRUE(throws<usage_error>([&] { loop.add(huge, do_nothing); }, "tiles in a loop"));
}

TEST(IterateInput, RefusesTooManyDependences) {
  vms::iterate loop;
  const auto phase = loop.add(tiling<1>({100'000}, {1}), do_nothing);
  EXPECT_TRUE(
      throws<usage_error>([&] { loop.carry(phase, phase, stencil::all()); }, "larger tiles"));
}

TEST(IterateInput, RefusesForeignPhasesAndMovedLoops) {
  vms::iterate loop;
  vms::iterate other;
  const auto own = loop.add(tiling<1>({4}, {1}), do_nothing);
  const auto foreign = other.add(tiling<1>({4}, {1}), do_nothing);
  EXPECT_TRUE(throws<usage_error>([&] { loop.precede(own, foreign); }, "another loop"));
  const auto run_it = [&] { loop.run(); };
  other = std::move(loop);
  other.carry(own, own);
  EXPECT_TRUE(throws<usage_error>(run_it, "moved from"));
}

TEST(IterateInput, NamesTheTilesOfACycle) {
  vms::iterate loop;
  const auto red = loop.add(tiling<1>({4}, {2}), do_nothing, {.name = "red"});
  const auto black = loop.add(tiling<1>({4}, {2}), do_nothing);
  loop.precede(red, black);
  loop.precede(black, red);
  EXPECT_TRUE(throws<usage_error>([&] { loop.run(); },
                                  R"(phase "red" [0] -> phase 1 [0] -> phase "red" [0])"));
}

TEST(IterateInput, RefusesACountThatCanNeverFill) {
  vms::iterate loop;
  const auto first = loop.add(tiling<1>({4}, {1}), do_nothing);
  const auto second = loop.add(tiling<1>({4}, {1}), do_nothing);
  const auto declare = [&](int count) {
    const auto sides = [](tile<1> at) {
      return std::vector<vms::coordinates<1>>{{at.position[0] - 1}, {at.position[0] + 1}};
    };
    loop.precede(first, second, vms::descriptors{sides, [=](tile<1> /*at*/) { return count; }});
  };
  EXPECT_TRUE(throws<usage_error>([&] { declare(2); }, "phase 1 [0] can never fill: it is 2"));
  EXPECT_TRUE(throws<usage_error>([&] { declare(1); }, "phase 1 [1] would overflow"));
  vms::run([&] { loop.run(2); });
}

TEST(IterateInput, EmptySpacesRunNoTile) {
  int calls = 0;
  vms::iterate loop;
  vms::run([&] { loop.run(3); });
  const auto empty = loop.add(tiling<2>({5, 0}, {1, 1}), [&](tile<2> /*at*/) { calls += 100; });
  const auto single = loop.add(tiling<1>({1}, {8}), [&](tile<1> /*at*/) { ++calls; });
  loop.precede(empty, single, stencil::box().periodic());
  loop.carry(single, empty);
  vms::run([&] { loop.run(3); });
  EXPECT_EQ(calls, 3);
}

TEST_P(IterateFailure, ARunningLoopCannotChange) {
  vms::iterate loop;
  const tiling<1> space({1}, {1});
  loop.add(space, [&](tile<1> /*at*/) {
    EXPECT_TRUE(throws<usage_error>([&] { loop.add(space, do_nothing); }, "while it runs"));
    loop.run();
  });
  EXPECT_TRUE(throws<usage_error>([&] { run([&] { loop.run(); }); }, "cannot run a loop while"));
}

TEST_P(IterateFailure, AThrowSkipsDependantsAndTheLoopRunsAgain) {
  bool broken = true;
  std::array<int, 8> calls{};
  vms::iterate loop(1);
  const auto first = loop.add(tiling<1>({8}, {1}), [&](tile<1> at) {
    if (broken && at.begin[0] < 2) throw std::runtime_error("tile " + std::to_string(at.begin[0]));
  });
  loop.precede(first, loop.add(tiling<1>({8}, {1}), [&](tile<1> at) { ++calls[at.begin[0]]; }),
               stencil::star());
  run([&] {
    const auto never = [](const vms::sweep_result& /*result*/) { return false; };
    EXPECT_TRUE(throws<std::runtime_error>([&] { loop.run_until(never); }, "tile 0"));
    EXPECT_EQ(calls, (std::array{0, 0, 0, 1, 1, 1, 1, 1}));
    broken = false;
    loop.run(2);
  });
  EXPECT_EQ(calls, (std::array{2, 2, 2, 3, 3, 3, 3, 3}));
}

TEST_P(IterateFailure, AThrowingConvergenceTestEndsTheOpenSweeps) {
  std::atomic<int> calls = 0;
  vms::iterate loop(2);
  loop.add(tiling<1>({5}, {1}), [&](tile<1> /*at*/) { ++calls; });
  const auto diverged = [](const vms::sweep_result&) -> bool {
    throw std::range_error("diverged");
  };
  EXPECT_TRUE(
      throws<std::range_error>([&] { run([&] { loop.run_until(diverged); }); }, "diverged"));
  EXPECT_EQ(calls, 10);
}

}  // namespace
