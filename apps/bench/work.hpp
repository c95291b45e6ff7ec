// Work of a chosen length, the same for every contender.
#pragma once

#include <array>
#include <cstdint>
#include <string>

namespace vms::bench {

/// A chain of multiplications that no compiler shortens and no processor overlaps.
std::uint64_t work(std::uint64_t seed, int steps) noexcept;

/// How many steps take this long on this machine. The first call measures that.
int steps_in(int nanoseconds);

/// The lengths of task that the sweeps try.
inline constexpr std::array task_lengths{100, 300, 1000, 4000, 16'000, 100'000};

/// Such as "pool-300ns" or "pool-4us".
std::string sized(const std::string& row, int nanoseconds);

}  // namespace vms::bench
