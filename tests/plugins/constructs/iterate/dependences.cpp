// Tiles run in an order that gives the sequential result, and wait for no more than they need.
#include <rapidcheck.h>

#include <atomic>
#include <cmath>
#include <memory>

#include <vms/iterate.hpp>

#include "support/support.hpp"

namespace {

using namespace vms::test;
using vms::stencil;
using vms::tile;
using vms::tiling;

VMS_SUITE(Iterate);

using point = vms::coordinates<3>;

template <class F>
void each_point(const point& begin, const point& end, F visit) {
  for (auto i = begin[0]; i < end[0]; ++i) {
    for (auto j = begin[1]; j < end[1]; ++j) {
      for (auto k = begin[2]; k < end[2]; ++k) visit(point{i, j, k});
    }
  }
}

/// Two fields that take turns to hash each other's neighbourhoods, so that any tile that runs too
/// early or too late changes the result.
struct hashed_fields {
  point extent;
  std::int64_t radius;
  bool diagonals;
  bool periodic;
  std::array<std::vector<std::uint64_t>, 2> values{};

  [[nodiscard]] std::size_t offset(const point& at) const {
    return (at[0] * extent[1] + at[1]) * extent[2] + at[2];
  }

  void update(int field, const point& begin, const point& end) {
    each_point(begin, end, [&](const point& at) {
      std::uint64_t& value = values[field][offset(at)];
      each_point({-radius, -radius, -radius}, {radius + 1, radius + 1, radius + 1}, [&](point to) {
        if (!diagonals && std::ranges::count(to, 0) < 2) return;
        for (std::size_t d = 0; d < 3; ++d) {
          to[d] = periodic ? (at[d] + to[d] + 2 * extent[d]) % extent[d] : at[d] + to[d];
          if (to[d] < 0 || to[d] >= extent[d]) return;
        }
        value = value * 31 + values[1 - field][offset(to)] + offset(at) + 1;
      });
    });
  }
};

TEST(IterateStencil, RandomLoopsEqualTheSequentialOnes) {
  vms::runtime runtime(on_cores(3));
  EXPECT_TRUE(rc::check([] {
    const auto pick = [](int low, int high) {
      return *rc::gen::resize(100, rc::gen::inRange(low, high + 1));
    };
    const auto any_point = [&](int high) {
      return point{pick(1, high), pick(1, high), pick(1, 2)};
    };
    hashed_fields actual{any_point(6), pick(0, 2), pick(0, 1) == 1, pick(0, 1) == 1};
    actual.values.fill(std::vector<std::uint64_t>(actual.offset({actual.extent[0], 0, 0})));
    hashed_fields expected = actual;

    vms::iterate loop(pick(1, 3));
    const auto add = [&](int field) {
      return loop.add(
          tiling<3>(actual.extent, any_point(3)),
          [&, field](const tile<3>& part) { actual.update(field, part.begin, part.end); },
          {.distribution = static_cast<vms::distribution>(pick(0, 1)), .grain = pick(0, 1)});
    };
    const auto first = add(0);
    const stencil shape = (actual.diagonals ? stencil::box : stencil::star)(actual.radius);
    loop.precede(first, add(1), actual.periodic ? shape.periodic() : shape);
    const int sweeps = pick(0, 8);
    loop.run(sweeps);

    for (int step = 0; step < 2 * sweeps; ++step) expected.update(step % 2, {}, expected.extent);
    RC_ASSERT(actual.values == expected.values);
  }));
}

TEST_P(Iterate, AWavefrontWithinOnePhase) {
  constexpr int n = 12;
  using table = std::array<std::array<std::uint64_t, n + 2>, n + 2>;
  const auto relax = [](table& cells, const tile<2>& part) {
    for (auto i = part.begin[0] + 1; i <= part.end[0]; ++i) {
      for (auto j = part.begin[1] + 1; j <= part.end[1]; ++j) {
        cells[i][j] = 1 + cells[i - 1][j] + 3 * cells[i][j - 1] + 5 * cells[i + 1][j];
      }
    }
  };
  table actual{};
  table expected{};
  vms::iterate loop;
  const auto phase =
      loop.add(tiling<2>({n, n}, {3, 5}), [&](const tile<2>& part) { relax(actual, part); });
  loop.precede(phase, phase, stencil::offsets({{-1, 0}, {0, -1}}));
  run([&] {
    loop.run(11);
    loop.run(2);
  });
  for (int sweep = 0; sweep < 13; ++sweep) relax(expected, {{0, 0}, {n, n}, {}, 0});
  EXPECT_EQ(actual, expected);
}

TEST_P(Iterate, CarriesAStencilFromSweepToSweep) {
  std::array<std::array<std::uint64_t, 20>, 2> ring{{{1}}};
  vms::iterate loop;
  const auto shift = loop.add(tiling<1>({20}, {1}), [&](const tile<1>& part) {
    ring[(part.sweep + 1) % 2][part.begin[0]] = ring[part.sweep % 2][(part.begin[0] + 19) % 20];
  });
  loop.carry(shift, shift, stencil::offsets({{-1}}).periodic());
  run([&] { loop.run(26); });
  std::array<std::uint64_t, 20> expected{};
  expected[6] = 1;
  EXPECT_EQ(ring[0], expected);
}

TEST_P(Iterate, ConnectsGridLevels) {
  std::array<int, 32> fine{};
  std::array<int, 16> coarse{};
  std::vector<int> totals;
  vms::iterate loop;
  const auto raise = loop.add(tiling<1>({32}, {1}), [&](tile<1> at) { ++fine[at.begin[0]]; });
  const auto pair_up = loop.add(tiling<1>({16}, {1}), [&](tile<1> at) {
    coarse[at.begin[0]] = fine[2 * at.begin[0]] + fine[2 * at.begin[0] + 1];
  });
  const auto total = loop.add(tiling<2>({1, 1}, {1, 1}), [&](tile<2> /*all*/) {
    totals.push_back(0);
    for (const int each : coarse) totals.back() += each;
  });
  loop.precede(raise, pair_up);
  loop.precede(pair_up, total, stencil::all());
  run([&] { loop.run(3); });
  EXPECT_EQ(totals, (std::vector{32, 64, 96}));
}

TEST_P(Iterate, DescriptorsGiveAnyShape) {
  std::array<std::array<std::int64_t, 4>, 4> written{};
  vms::iterate loop;
  const tiling<2> space({4, 4}, {1, 1});
  const auto write = loop.add(space, [&, owned = std::make_unique<int>(1)](tile<2> at) {
    written[at.position[0]][at.position[1]] = at.sweep + *owned;
  });
  const auto read = loop.add(
      space, [&](tile<2> at) { EXPECT_EQ(written[at.position[1]][at.position[0]], at.sweep + 1); });
  const auto transposed = [](tile<2> at) {
    return std::vector<vms::coordinates<2>>{{at.position[1], at.position[0]}, {-1, 4}};
  };
  loop.precede(write, read, vms::descriptors{transposed, [](tile<2> /*at*/) { return 1; }});
  run([&] { loop.run(10); });
  EXPECT_EQ(written[3][0], 10);
}

// Tile 0 waits in sweep 0 for the far tile's third sweep, which any barrier would prevent.
TEST_P(Iterate, ABlockedTileHoldsUpOnlyItsNeighbours) {
  run([] {
    vms::vp gate([](const std::stop_token& opened) { vms::this_vp::sleep_for(1h, opened); });
    const std::stop_token passed = gate.get_stop_token();
    vms::iterate loop;
    const auto phase = loop.add(tiling<1>({8}, {1}), [&](tile<1> at) {
      if (at.position[0] == 0 && at.sweep == 0) {
        EXPECT_FALSE(vms::this_vp::sleep_for(1h, passed));
      }
      if (at.position[0] == 1 && at.sweep == 1) {
        EXPECT_TRUE(passed.stop_requested());
      }
      if (at.position[0] == 7 && at.sweep == 2) gate.request_stop();
    });
    loop.carry(phase, phase, stencil::star());
    loop.run(3);
  });
}

TEST_P(Iterate, StopsAFixedNumberOfSweepsAfterConvergence) {
  for (const int window : {1, 3}) {
    std::array<double, 6> errors{1, 2, 3, 4, 5, 64};
    vms::iterate loop(window);
    loop.add(tiling<1>({6}, {1}), [&](tile<1> at) { return errors[at.begin[0]] /= 2; });
    std::int64_t seen = 0;
    const auto converged = [&](const vms::sweep_result& result) {
      EXPECT_EQ(result.sweep, seen++);
      EXPECT_EQ(result.sum, std::ldexp(79, static_cast<int>(-seen)));
      return result.max <= 1;
    };
    EXPECT_EQ(run([&] { return loop.run_until(converged); }), 5 + window);
    EXPECT_EQ(seen, 6);
    EXPECT_EQ(errors[5], std::ldexp(1, 1 - window));
  }
}

TEST(IterateConvergence, ANanNeverLooksConverged) {
  vms::iterate loop;
  loop.add(tiling<1>({3}, {1}), [](tile<1> at) { return at.begin[0] == 1 ? std::nan("") : 0; });
  const auto small = [](const vms::sweep_result& result) { return result.max < 1; };
  EXPECT_EQ(vms::run([&] { return loop.run_until(small, 9); }), 9);
}

TEST_P(Iterate, LoopsRunAtOnceAndNestBesideVps) {
  std::atomic<int> calls = 0;
  const auto nested = [&] {
    vms::iterate outer;
    outer.add(tiling<1>({3}, {1}), [&](tile<1> /*at*/) {
      vms::iterate inner;
      inner.add(tiling<1>({4}, {1}), [&](tile<1> /*at*/) { ++calls; });
      inner.run(2);
    });
    outer.run(5);
  };
  const vms::runtime runtime(configured());
  vms::vp other(nested);
  nested();
  other.join();
  EXPECT_EQ(calls, 2 * 3 * 5 * 4 * 2);
}

}  // namespace
