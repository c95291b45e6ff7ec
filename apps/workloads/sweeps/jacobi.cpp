// Jacobi's iteration for Laplace's equation, on a square with zero edges.
#include <fmt/format.h>

#include <array>
#include <cmath>
#include <numbers>

#include "sweeps/sweeper.hpp"

namespace {

using namespace vms::workload;

// The grid starts as a product of sines, which each sweep only scales. About this many points make
// half a wave, so that one sweep too few or too many shows anywhere.
constexpr std::int64_t half_wave = 64;

std::string run(const arguments& given) {
  sweeper sweeps(given);
  const std::int64_t n = given.integer("n", 2, 1 << 18);
  const std::int64_t side = n + 2;
  const std::array grids{sweeps.allocate<double>(side * side).data(),
                         sweeps.allocate<double>(side * side).data()};
  const std::int64_t half_waves = n / half_wave + 1;
  const double angle =
      std::numbers::pi * static_cast<double>(half_waves) / static_cast<double>(n + 1);
  std::vector<double> wave(side);
  for (std::int64_t at = 1; at <= n; ++at) wave[at] = std::sin(angle * static_cast<double>(at));

  const auto fill = [&](std::int64_t row) {
    for (std::int64_t column = 0; column < side; ++column) {
      grids[0][row * side + column] = wave[row] * wave[column];
      grids[1][row * side + column] = 0;
    }
  };
  const auto step = [=](std::int64_t sweep, std::int64_t row) {
    if (row == 0 || row > n) return;
    const double* const from = grids[sweep % 2] + row * side;
    double* const __restrict to = grids[1 - sweep % 2] + row * side;
    for (std::int64_t at = 1; at <= n; ++at) {
      to[at] = (from[at - side] + from[at + side] + from[at - 1] + from[at + 1]) / 4;
    }
  };
  sweeps.run({side, fill, step});

  const double scale = std::pow(std::cos(angle), sweeps.sweeps());
  double error = 0;
  for (std::int64_t row = 0; row < side; ++row) {
    for (std::int64_t column = 0; column < side; ++column) {
      const double value = grids[sweeps.sweeps() % 2][row * side + column];
      const double off = std::abs(value - scale * wave[row] * wave[column]);
      if (!(off <= error)) error = off;
    }
  }
  verify(error < 1e-10, fmt::format("the grid is {:.1e} from the exact one", error));
  return fmt::format("{0} sweeps over {1} x {1} points, error {2:.1e}, {3}", sweeps.sweeps(), n,
                     error, sweeps.rate(2.0 * sizeof(double) * static_cast<double>(n * n)));
}

}  // namespace

int main(int argc, char** argv) {
  return vms::workload::main(
      argc, argv,
      {"Jacobi's five-point stencil, from one grid to another",
       sweeper::parameters({{"n", "4096", "points along a side"}}, "8", "tasks"), run});
}
