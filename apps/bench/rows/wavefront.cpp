// A built 256x256 grid in which each node adds its left and upper neighbours.
#include <cstdint>
#include <deque>
#include <vector>

#include <vms/graph.hpp>

#ifdef VMS_WITH_TBB
#include <tbb/flow_graph.h>
#include <tbb/global_control.h>
#endif

#include "../row.hpp"

namespace vms::bench {
namespace {

class wavefront {
 public:
  static constexpr int side = 256;

  /// Calls `add(work)` for each cell, row by row, and `precede(earlier, later)` with their numbers.
  template <class Add, class Precede>
  void build(Add add, Precede precede) {
    for (int row = 0; row < side; ++row) {
      for (int column = 0; column < side; ++column) {
        add([cell = &cells_[(row + 1) * stride + column + 1]] {
          *cell = cell[-1] + cell[-stride];
        });
        const int number = row * side + column;
        if (column > 0) precede(number - 1, number);
        if (row > 0) precede(number - side, number);
      }
    }
  }

  template <class Run>
  void measure(trial& timing, Run run) {
    constexpr int repeats = 20;
    timing.measure(double{repeats} * side * side, [&] {
      for (int repeat = 0; repeat < repeats; ++repeat) {
        ++cells_[1];  // So that no run can pass on the results of the one before.
        run();
      }
    });
    std::vector<std::uint64_t> expected(side);
    expected[0] = cells_[1];
    for (int row = 0; row < side; ++row) {
      for (int column = 1; column < side; ++column) expected[column] += expected[column - 1];
    }
    check(cells_.back() == expected.back(), "the last cell of the wavefront");
  }

 private:
  static constexpr int stride = side + 1;  // A row above and a column to the left hold the border.
  std::vector<std::uint64_t> cells_ = std::vector<std::uint64_t>(stride * stride);
};

void on_vms(trial& timing) {
  timing.on_vms([&] {
    wavefront grid;
    graph built;
    std::vector<graph::node> nodes;
    grid.build([&](auto work) { nodes.push_back(built.add(work)); },
               [&](int earlier, int later) { built.precede(nodes[earlier], nodes[later]); });
    grid.measure(timing, [&] { built.run(); });
  });
}

#ifdef VMS_WITH_TBB
void on_tbb(trial& timing) {
  using tbb::flow::continue_msg;
  tbb::task_arena(timing.cores()).execute([&] {
    wavefront grid;
    tbb::flow::graph built;
    std::deque<tbb::flow::continue_node<continue_msg>> nodes;
    grid.build([&](auto work) { nodes.emplace_back(built, [work](continue_msg) { work(); }); },
               [&](int earlier, int later) { tbb::flow::make_edge(nodes[earlier], nodes[later]); });
    grid.measure(timing, [&] {
      nodes.front().try_put({});
      built.wait_for_all();
    });
  });
}
#endif

const bool added = add_row({"wavefront", on_vms, {{"oneTBB", VMS_IF_TBB(on_tbb)}}});

}  // namespace
}  // namespace vms::bench
