// What the NAS Parallel Benchmarks share: their random numbers, and their classes.
#pragma once

#include <array>
#include <cmath>
#include <cstddef>
#include <cstdint>
#include <string>

#include "support/workload.hpp"

namespace nas {

/// The linear congruential generator x' = 5^13 x mod 2^46.
class generator {
 public:
  explicit generator(std::uint64_t seed) : state_(seed) {}

  /// Uniform in (0, 1).
  double next() {
    state_ = state_ * multiplier & mask;
    return static_cast<double>(static_cast<std::int64_t>(state_)) * 0x1p-46;
  }

  void skip(std::uint64_t count) {
    for (std::uint64_t power = multiplier; count != 0; count /= 2, power = power * power & mask) {
      if (count % 2 == 1) state_ = state_ * power & mask;
    }
  }

 private:
  static constexpr std::uint64_t multiplier = 1220703125;
  static constexpr std::uint64_t mask = (std::uint64_t{1} << 46U) - 1;

  std::uint64_t state_;
};

inline vms::workload::parameter class_parameter() {
  return {"class", "W", "the problem size: S, W or A"};
}

inline vms::workload::parameter engine_parameter() {
  return {"engine", "vms", "vms, sequential, or a peer that this build has: tbb, openmp"};
}

/// The one of `classes`, which are S, W and A, that the arguments name.
template <class Class>
const Class& chosen_class(const vms::workload::arguments& given,
                          const std::array<Class, 3>& classes) {
  return classes.at(std::string("SWA").find(given.choice("class", {"S", "W", "A"})));
}

inline bool agrees(double value, double reference, double tolerance) {
  return std::abs((value - reference) / reference) <= tolerance;
}

}  // namespace nas
