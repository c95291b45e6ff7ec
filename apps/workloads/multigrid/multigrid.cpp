// Independent multigrid solvers that run at once, the second experiment of the DUDE paper.
#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <span>

#include "grids/poisson_grid.hpp"
#include "grids/row_loop.hpp"

namespace {

using namespace vms::workload;

/// From the finest grid to one with a single point.
using pyramid = std::vector<poisson_grid>;

pyramid posed_pyramid(std::int64_t levels, double scale) {
  pyramid grids;
  for (std::int64_t level = levels; level >= 1; --level) grids.emplace_back((1 << level) - 1);
  grids.front().pose(scale);
  return grids;
}

void add_smoothing(row_loop& cycle, poisson_grid& grid) {
  for (const colour which : {colour::red, colour::black, colour::red, colour::black}) {
    cycle.push_back({grid.size(), [&grid, which](std::int64_t row) { grid.relax(which, 1, row); }});
  }
}

void add_v_cycle(row_loop& cycle, std::span<poisson_grid> grids) {
  poisson_grid& fine = grids.front();
  add_smoothing(cycle, fine);
  if (grids.size() == 1) return;
  poisson_grid& coarse = grids[1];
  cycle.push_back({coarse.size(), [&](std::int64_t row) { coarse.restrict_from(fine, row); }});
  add_v_cycle(cycle, grids.subspan(1));
  cycle.push_back({fine.size(), [&](std::int64_t row) { fine.correct_from(coarse, row); }});
  add_smoothing(cycle, fine);
}

std::string solve(const arguments& given) {
  const row_loop_runner runner(given);
  const std::int64_t levels = given.integer("levels", 1, 13);
  const std::int64_t cycles = given.integer("cycles", 1, 10'000);
  std::vector<pyramid> solvers(given.integer("solvers", 1, 8));
  std::vector<row_loop> loops(solvers.size());
  for (std::size_t each = 0; each < solvers.size(); ++each) {
    solvers[each] = posed_pyramid(levels, static_cast<double>(each + 1));
    add_v_cycle(loops[each], solvers[each]);
  }

  runner.run(loops, cycles);

  double error = 0;
  for (std::size_t each = 0; each < solvers.size(); ++each) {
    pyramid expected = posed_pyramid(levels, static_cast<double>(each + 1));
    row_loop cycle;
    add_v_cycle(cycle, expected);
    row_loop_runner::run_in_sequence(cycle, cycles);
    verify(solvers[each] == expected, "a solver's grids differ from the sequential ones");
    error = std::max(error, solvers[each].front().error());
  }
  constexpr double rounding = 1e-8;
  verify(error < std::pow(0.1, cycles) + rounding, "a cycle gained less than one digit");
  return fmt::format("{0} solvers, {1} V-cycles over {2} x {2} points, error {3:.3g}",
                     solvers.size(), cycles, solvers.front().front().size(), error);
}

}  // namespace

int main(int argc, char** argv) {
  return vms::workload::main(
      argc, argv,
      {"multigrid solvers of Poisson's equation, running at once",
       row_loop_runner::parameters(
           {{"levels", "11", "grid levels; the finest has 2^levels - 1 rows"},
            {"cycles", "8", "V-cycles"},
            {"solvers", "2", "independent solvers"}}),
       solve});
}
