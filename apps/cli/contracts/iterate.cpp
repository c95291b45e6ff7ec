// The contract of iterates.
#include <array>
#include <stdexcept>

#include <vms/vms.hpp>

#include "contracts/contract.hpp"

namespace vms::cli {
namespace {

void tiles_follow_neighbours() {
  std::array<std::atomic<int>, 3> written{};
  std::array<std::atomic<int>, 3> read{};
  const tiling<1> row({3}, {1});
  iterate loop(2);
  const auto write = loop.add(row, [&](const tile<1>& own) {
    require(read[1] == own.sweep, "a tile ran before its last sweep had been used");
    this_vp::yield(), ++written[own.begin[0]];
  });
  const auto use = loop.add(row, [&](const tile<1>& own) {
    require(written[own.begin[0]] == own.sweep + 1 && written[1] == own.sweep + 1,
            "a tile ran before its neighbour");
    this_vp::yield(), ++read[own.begin[0]];
  });
  loop.precede(write, use, stencil::star());
  for (const int sweeps : {5, 1}) {
    loop.run(sweeps);
    for (int at = 0; at < 3; ++at) {
      require(read[at].exchange(0) == sweeps && written[at].exchange(0) == sweeps,
              "a tile ran twice or never");
    }
  }
}

void loops_converge() {
  std::atomic<int> runs{0};
  iterate loop(2);
  loop.add(tiling<1>({2}, {1}),
           [&](const tile<1>& own) { return ++runs, static_cast<double>(own.sweep); },
           {.home_node = [nodes = node_count()](const tile<1>& own) {
             return static_cast<int>(own.begin[0]) * (nodes - 1);
           }});
  const auto sweeps = loop.run_until(
      [](const sweep_result& ended) {
        require(ended.sum == 2.0 * static_cast<double>(ended.sweep), "a sweep's sum was wrong");
        return ended.sweep == 1;
      },
      10);
  require(sweeps == 3 && runs == 6, "the loop did not end one window after it converged");
}

void failed_tiles_skip_dependants() {
  std::atomic<int> skipped{0};
  const tiling<1> row({2}, {1});
  iterate loop;
  const auto fail = loop.add(row, [](const tile<1>& own) {
    own.begin[0] == 0 ? (this_vp::yield(), throw std::range_error(""))
                      : throw std::domain_error("");
  });
  loop.precede(fail, loop.add(row, [&](const tile<1>&) { ++skipped; }));
  require_throw<std::range_error>([&] { loop.run(2); }, "the error was lost");
  require(skipped == 0, "a tile ran after one that it needs had failed");
}

}  // namespace

contract iterate_contract() {
  return {{"a tile runs once in a sweep, after the neighbours that it depends on",
           &tiles_follow_neighbours},
          {"run_until sees whole sweeps, and ends a window later", &loops_converge},
          {"an error skips the tile's dependants, and that of the first tile is thrown",
           &failed_tiles_skip_dependants}};
}

}  // namespace vms::cli
