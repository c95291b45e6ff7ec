#pragma once

#include <cstdint>
#include <string>

#include "base/time.hpp"

namespace vms::core {

/// What the cores' time went on, summed over them: in timed regions, if the program has any.
struct account {
  duration work{};
  duration local_memory{};  // Only the simulator can tell waiting for memory from work.
  duration remote_memory{};
  duration runtime{};
  duration homed{};    // The work, with its waiting, of units that have a home,
  duration at_home{};  // and how much of that ran there.
  std::uint64_t local_bytes = 0;
  std::uint64_t remote_bytes = 0;

  account& operator+=(const account& other) noexcept;

  /// JSON members. What is left of `available` was idle.
  [[nodiscard]] std::string members(duration available) const;
};

/// A number of seconds, for JSON, whatever the locale.
std::string json_seconds(duration time);
std::string json_microseconds(duration time);

}  // namespace vms::core
