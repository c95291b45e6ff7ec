// Red-black successive over-relaxation, the first experiment of the DUDE paper.
#include <fmt/format.h>

#include <cmath>
#include <numbers>

#include "grids/poisson_grid.hpp"
#include "grids/row_loop.hpp"

namespace {

using namespace vms::workload;

row_loop sweep_over(poisson_grid& grid) {
  const double omega = 2 / (1 + std::sin(std::numbers::pi / static_cast<double>(grid.size() + 1)));
  return {
      {grid.size(), [&grid, omega](std::int64_t row) { grid.relax(colour::red, omega, row); }},
      {grid.size(), [&grid, omega](std::int64_t row) { grid.relax(colour::black, omega, row); }}};
}

std::string solve(const arguments& given) {
  const row_loop_runner runner(given);
  const std::int64_t sweeps = given.integer("sweeps", 1, 1'000'000);
  poisson_grid grid(given.integer("n", 1, 16'384));
  grid.pose(1);
  poisson_grid expected = grid;

  runner.run({sweep_over(grid)}, sweeps);

  row_loop_runner::run_in_sequence(sweep_over(expected), sweeps);
  verify(grid == expected, "the grid differs from the sequential one");
  const double energy = grid.energy();
  verify(energy < 0, "the energy did not fall");
  return fmt::format("{0} sweeps over {1} x {1} points, energy {2:.6g}", sweeps, grid.size(),
                     energy);
}

}  // namespace

int main(int argc, char** argv) {
  return vms::workload::main(argc, argv,
                             {"red-black SOR on Poisson's equation",
                              row_loop_runner::parameters({{"n", "4096", "points along a side"},
                                                           {"sweeps", "32", "sweeps"}}),
                              solve});
}
