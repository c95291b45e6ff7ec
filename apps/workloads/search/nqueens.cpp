#include <fmt/format.h>

#include <array>
#include <bit>

#include "support/fork_join.hpp"

namespace vms::workload {
namespace {

constexpr int rows_in_sequence = 8;  // The last ones are too little work to fork for.

/// The squares of the next row that are attacked, a bit for each.
struct board {
  unsigned all;
  unsigned columns = 0;
  unsigned rising = 0;
  unsigned falling = 0;

  [[nodiscard]] unsigned free() const { return all & ~(columns | rising | falling); }
  [[nodiscard]] board with(unsigned queen) const {
    return {all, columns | queen, (rising | queen) << 1U, (falling | queen) >> 1U};
  }
};

std::int64_t count_in_sequence(const board& placed) {
  if (placed.columns == placed.all) return 1;
  std::int64_t total = 0;
  for (unsigned left = placed.free(); left != 0; left &= left - 1)
    total += count_in_sequence(placed.with(left & -left));
  return total;
}

/// The solutions whose next queen is on one of `squares`.
template <class Fork>
std::int64_t count_forking(const board& placed, unsigned squares, Fork fork) {
  if (squares == 0) return 0;
  const board next = placed.with(squares & -squares);
  const unsigned others = squares & (squares - 1);
  const bool small = std::popcount(next.all & ~next.columns) <= rows_in_sequence;
  std::int64_t here = 0;
  std::int64_t elsewhere = 0;
  fork(
      1, [&] { here = small ? count_in_sequence(next) : count_forking(next, next.free(), fork); },
      std::popcount(others), [&] { elsewhere = count_forking(placed, others, fork); });
  return here + elsewhere;
}

std::string solve(const arguments& given) {
  // OEIS A000170.
  constexpr std::array<std::int64_t, 18> known{
      1,   0,    0,     2,     10,     4,       40,       92,       352,
      724, 2680, 14200, 73712, 365596, 2279184, 14772512, 95815104, 666090624};
  const auto n = static_cast<unsigned>(given.integer("n", 1, known.size()));
  const board empty{(1U << n) - 1};
  std::int64_t solutions = 0;
  timed_fork_join(given, [&](auto fork) { solutions = count_forking(empty, empty.free(), fork); });
  const std::string text = fmt::format("{} queens have {} solutions", n, solutions);
  verify(solutions == known[n - 1], text);
  return text + ", as published";
}

}  // namespace
}  // namespace vms::workload

int main(int argc, char** argv) {
  using namespace vms::workload;
  return vms::workload::main(argc, argv,
                             {"counts the ways to place n queens",
                              {{"n", "14", "the board's side"}, engine_parameter()},
                              &solve});
}
