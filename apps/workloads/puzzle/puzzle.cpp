// Finds every shortest solution of a 15-puzzle by searching within a cost bound that grows, as in
// the SELSYN-C thesis.
#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <cstdint>
#include <cstdlib>
#include <span>
#include <sstream>
#include <string>

#include "support/fork_join.hpp"

namespace {

using namespace vms::workload;

constexpr int side = 4;
constexpr int squares = side * side;
/// Where the blank goes. A move and its opposite differ in the lowest bit.
constexpr std::string_view move_names = "UDLR";
constexpr int no_move = 4;

int steps_between(int from, int to) {
  return std::abs(from / side - to / side) + std::abs(from % side - to % side);
}

/// It is solved when tile n is on square n, where the blank is tile 0.
struct board {
  std::array<std::uint8_t, squares> tiles{};
  int blank = 0;
  int distance = 0;  ///< The sum of the steps from each tile to its square.

  [[nodiscard]] bool allows(int move) const {
    return (move < 2 ? blank / side : blank % side) != (move % 2 == 0 ? 0 : side - 1);
  }
  [[nodiscard]] board after(int move) const {
    board next = *this;
    next.blank += (move < 2 ? side : 1) * (move % 2 == 0 ? -1 : 1);
    const int tile = tiles[next.blank];
    std::swap(next.tiles[blank], next.tiles[next.blank]);
    next.distance += steps_between(blank, tile) - steps_between(next.blank, tile);
    return next;
  }
};

board parse_board(std::string text) {
  const std::string problem =
      fmt::format("board is \"{}\"; it must list the numbers 0 to 15, each once", text);
  std::ranges::replace(text, ',', ' ');
  std::istringstream numbers(text);
  board read;
  int inversions = 0;
  for (int square = 0; square < squares; ++square) {
    const auto earlier = std::span(read.tiles).first(square);
    int tile = 0;
    if (!(numbers >> tile) || tile < 0 || tile >= squares ||
        std::ranges::count(earlier, tile) != 0) {
      throw bad_input(problem);
    }
    for (const int other : earlier) inversions += other > tile ? 1 : 0;
    read.tiles[square] = static_cast<std::uint8_t>(tile);
    if (tile == 0) read.blank = square;
    if (tile != 0) read.distance += steps_between(square, tile);
  }
  if (std::string rest; numbers >> rest) throw bad_input(problem);
  if (inversions % 2 != steps_between(read.blank, 0) % 2) {
    throw bad_input("board has no solution; swapping any two tiles gives one that has");
  }
  return read;
}

struct findings {
  std::int64_t positions = 0;
  std::int64_t solutions = 0;
  std::string first_backwards;  ///< The moves of the first solution, last move first.

  void add(const findings& later) {
    positions += later.positions;
    if (solutions == 0 && later.solutions != 0) first_backwards = later.first_backwards;
    solutions += later.solutions;
  }
};

// One copy of the sequential search serves every engine.
[[gnu::noinline]] void search_in_sequence(const board& from, int last, int moves_left,
                                          findings& found) {
  ++found.positions;
  if (from.distance == 0) ++found.solutions;
  for (int move = 0; move < no_move; ++move) {
    if (move == (last ^ 1) || !from.allows(move)) continue;
    const board next = from.after(move);
    if (next.distance >= moves_left) continue;
    const bool had_none = found.solutions == 0;
    search_in_sequence(next, move, moves_left - 1, found);
    if (had_none && found.solutions != 0) found.first_backwards += move_names[move];
  }
}

/// Tries `move` in parallel with the moves after it, until `forks` moves have been made.
template <class Fork>
findings search(Fork fork, const board& from, int last, int move, int moves_left, int forks) {
  findings found;
  if (forks == 0 || from.distance == 0) {
    search_in_sequence(from, last, moves_left, found);
    return found;
  }
  const auto is_open = [&] {
    return move != (last ^ 1) && from.allows(move) && from.after(move).distance < moves_left;
  };
  while (move < no_move && !is_open()) ++move;
  if (move == no_move) return {1, 0, {}};
  findings siblings;
  fork(
      1, [&] { found = search(fork, from.after(move), move, 0, moves_left - 1, forks - 1); }, 1,
      [&] { siblings = search(fork, from, last, move + 1, moves_left, forks); });
  if (found.solutions != 0) found.first_backwards += move_names[move];
  found.add(siblings);
  return found;
}

template <class Fork>
findings solve(Fork fork, const board& start, int forks) {
  findings found;
  // Every solution has the parity of the distance.
  for (int bound = start.distance; found.solutions == 0; bound += 2) {
    found.add(search(fork, start, no_move, 0, bound, forks));
  }
  return found;
}

std::string solve_board(const arguments& given) {
  board position = parse_board(given.text("board"));
  const auto forks = static_cast<int>(given.integer("depth", 0, 80));
  findings found;
  timed_fork_join(given, [&](auto fork) { found = solve(fork, position, forks); });

  const findings expected = solve(fork_in_sequence, position, 0);
  verify(found.positions == expected.positions && found.solutions == expected.solutions,
         "the counts differ from a sequential search's");
  const std::string moves(found.first_backwards.rbegin(), found.first_backwards.rend());
  for (const char name : moves) {
    const auto move = static_cast<int>(move_names.find(name));
    verify(position.allows(move), "a move leaves the board");
    position = position.after(move);
  }
  verify(std::ranges::is_sorted(position.tiles), "the moves do not solve the puzzle");
  return fmt::format("{} solutions of {} moves among {} positions; the first is \"{}\"",
                     found.solutions, moves.size(), found.positions, moves);
}

}  // namespace

int main(int argc, char** argv) {
  return vms::workload::main(argc, argv,
                             {"finds every shortest solution of a 15-puzzle",
                              {{"board", "13,5,4,10,9,12,8,14,2,3,7,1,0,15,11,6",
                                "row by row; the goal is 0 (the blank) to 15"},
                               {"depth", "18", "moves after which the search is sequential"},
                               engine_parameter()},
                              solve_board});
}
