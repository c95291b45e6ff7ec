// A 256 x 256 wavefront, one addition a cell, whose dependences are inferred from in and out.
#include <cstdint>
#include <functional>
#include <vector>

#include <vms/flow.hpp>

#include "../row.hpp"

namespace vms::bench {
namespace {

constexpr int side = 256;
constexpr int stride = side + 1;  // The first row and column are the boundary.

/// Calls `visit(cell, above, left)` for each inner cell, row by row.
template <class Visit>
void for_each_cell(std::uint64_t* grid, Visit visit) {
  for (int row = 1; row <= side; ++row) {
    for (int column = 1; column <= side; ++column) {
      std::uint64_t* const cell = grid + row * stride + column;
      visit(cell, cell - stride, cell - 1);
    }
  }
}

void measure_sweep(trial& timed, const std::function<void(std::uint64_t*)>& sweep) {
  std::vector<std::uint64_t> grid(stride * stride, 1);
  // Each sweep gets another boundary, so that cells left from the one before are wrong.
  timed.measure(side * side, [&] {
    ++grid[1];
    sweep(grid.data());
  });
  for_each_cell(grid.data(), [](const auto* cell, const auto* above, const auto* left) {
    check(*cell == *above + *left, "a cell is not the sum of its neighbours");
  });
}

void sweep_on_flow(std::uint64_t* grid) {
  flow program;
  for_each_cell(grid, [&](auto* cell, const auto* above, const auto* left) {
    program.task([=] { *cell = *above + *left; }, in(*above), in(*left), out(*cell));
  });
  program.wait();
}

void on_flow(trial& timed) {
  timed.on_vms([&] { measure_sweep(timed, sweep_on_flow); });
}

#ifdef VMS_WITH_OPENMP
void add_as_task(std::uint64_t* cell, const std::uint64_t* above, const std::uint64_t* left) {
#pragma omp task depend(in : *above, *left) depend(out : *cell)
  *cell = *above + *left;
}

void on_openmp(trial& timed) {
  measure_sweep(timed, [&](std::uint64_t* grid) {
#pragma omp parallel num_threads(timed.cores())
#pragma omp single
    for_each_cell(grid, add_as_task);
  });
}
#endif

const bool added = add_row({"depend", on_flow, {{"OpenMP", VMS_IF_OPENMP(on_openmp)}}});

}  // namespace
}  // namespace vms::bench
