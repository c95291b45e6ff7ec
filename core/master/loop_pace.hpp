// How finely a loop is cut, from what it took before and what it takes now. These choices affect
// speed only.
#pragma once

#include <algorithm>
#include <array>
#include <bit>
#include <cstdint>
#include <utility>

#include <vms/detail/deal.hpp>

#include "base/time.hpp"

namespace vms::core {

/// What the loops that one master has called would have taken on one core.
class loop_history {
 public:
  /// Zero if it is not known.
  [[nodiscard]] duration work_of(const detail::index_range& range) const noexcept {
    const entry& found = entries_[place_of(range)];
    if (found.run != range.run || range.count / 2 > found.count) return {};
    return range.count <= found.count ? found.work : found.work * 2;
  }

  /// A loop that is sometimes long counts as long.
  void note(const detail::index_range& range, duration work) noexcept {
    entry& found = entries_[place_of(range)];
    const duration remembered = found.run == range.run ? found.work - found.work / 8 : 0ns;
    found = {range.run, range.count, std::max({work, remembered, 1ns})};
  }

 private:
  struct entry {
    decltype(detail::index_range::run) run = nullptr;
    std::size_t count = 0;
    duration work{};
  };

  /// One loop over ranges of very different sizes, as in a multigrid cycle, counts as several.
  static std::size_t place_of(const detail::index_range& range) noexcept {
    const std::uint64_t mixed =
        reinterpret_cast<std::uintptr_t>(range.run) * 0x9E37'79B9'7F4A'7C15U;
    return ((mixed >> 40U) + std::bit_width(range.count)) % size;
  }

  static constexpr std::size_t size = 128;
  std::array<entry, size> entries_{};
};

/// What the caller of a loop tells its workers.
struct loop_forecast {
  std::uint32_t least = 0;  // The units that take about a microsecond, or 0 if that is not known.
  bool is_brief = false;    // It will be over before a reading of the clock could pay.
};

inline loop_forecast forecast_for(duration work, std::size_t units, std::size_t cores) noexcept {
  if (work == 0ns) return {};
  const std::size_t least = units * 1000 / static_cast<std::size_t>(work.count());
  return {static_cast<std::uint32_t>(std::clamp<std::size_t>(least, 1, INT32_MAX)),
          work < 40us * cores};
}

/// How many units a worker claims at once. A claim costs some nanoseconds, and what is claimed can
/// no longer be shared.
class stride {
 public:
  /// One unit at a time.
  stride() noexcept = default;

  stride(loop_forecast expected, std::size_t units, std::size_t cores, bool simulated) noexcept
      : usual_(std::max(static_cast<std::uint32_t>(units / cores / 32 + 1), expected.least)),
        // Each chunk costs the simulator many page faults.
        least_(simulated ? usual_ : std::max(expected.least, 1U)),
        share_(simulated ? 2
                         : static_cast<std::uint32_t>(std::min<std::size_t>(2 * cores - 1, 16))),
        size_(expected.is_brief ? usual_ : std::min(usual_, first_chunk)),
        shortest_(simulated             ? 100us
                  : expected.least == 0 ? 1us
                                        : 0us),
        longest_(simulated ? 400us : 16us),
        is_timed_(!expected.is_brief) {}

  [[nodiscard]] bool is_timed() const noexcept { return is_timed_; }

  [[nodiscard]] std::uint32_t of(std::uint32_t left) const noexcept {
    const std::uint32_t wanted = std::min(size_, std::max(left / share_, least_));
    return left - std::min(left, wanted) < wanted / 2 ? left : wanted;
  }

  void ran(std::uint32_t units, duration took) noexcept {
    const auto units_in = [&](duration time) {
      return static_cast<std::uint32_t>(
          std::clamp<std::int64_t>(time * units / std::max(took, 1ns), 1, INT32_MAX));
    };
    size_ = std::clamp(usual_, units_in(shortest_), units_in(longest_));
  }

 private:
  static constexpr std::uint32_t first_chunk = 32;  // Nothing is known yet of what a unit takes.

  std::uint32_t usual_ = 1;
  std::uint32_t least_ = 1;
  std::uint32_t share_ = 1;
  std::uint32_t size_ = 1;
  duration shortest_{};
  duration longest_{};
  bool is_timed_ = false;
};

}  // namespace vms::core
