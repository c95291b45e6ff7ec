// The iterations of a loop, and a thread's view of one that its team shares.
#pragma once

#include <cstdint>
#include <vector>

#include "../interface.hpp"
#include "settings.hpp"

namespace vms::openmp {

/// A loop's bounds. The arithmetic wraps, so it serves signed and unsigned variables alike.
struct bounds {
  std::uint64_t start;
  std::uint64_t end;
  std::uint64_t step;
  std::uint64_t iterations;

  template <class Index>
  static bounds of(bool rises, Index start, Index end, Index step) noexcept {
    bounds made{static_cast<std::uint64_t>(start), static_cast<std::uint64_t>(end),
                static_cast<std::uint64_t>(step), 0};
    if (rises && start < end) made.iterations = (made.end - made.start - 1) / made.step + 1;
    if (!rises && start > end) made.iterations = (made.start - made.end - 1) / -made.step + 1;
    return made;
  }
  static bounds of(long start, long end, long step) noexcept {
    return of(step > 0, start, end, step);
  }

  /// The variable's value at an iteration. Past the last it is `end`, which cannot overflow.
  [[nodiscard]] std::uint64_t at(std::uint64_t iteration) const noexcept {
    return iteration == iterations ? end : start + iteration * step;
  }
};

/// Part `index` of `count` iterations, when they are split evenly as GCC's own code does it.
inline range even_part(std::uint64_t count, std::uint64_t parts, std::uint64_t index) noexcept {
  const std::uint64_t first = count / parts * index + std::min(index, count % parts);
  return {first, first + count / parts + (index < count % parts ? 1 : 0)};
}

/// Sections and a `single` are loops too.
struct work_share {
  bounds loop{};
  std::uint64_t chunk = 0;
  std::uint64_t chunks = 0;
  std::uint64_t next_chunk = 0;  // Of a static schedule.
  schedule kind = schedule::fixed;
  bool is_ordered = false;
  range tickets;
  range turns;
  range current;                   // Iterations.
  std::uint64_t ordered_left = 0;  // Of those, how many may still run an ordered region.
  interface::progress_table* table = nullptr;
  std::uint64_t tables_opened = 0;
  std::vector<std::uint64_t> inner_counts;
};

}  // namespace vms::openmp
