#pragma once

#include <cstddef>
#include <cstdint>

namespace vms::core {

/// SplitMix64. Replay tokens depend on its sequence, so it must not be a library's.
class seeded_random {
 public:
  explicit seeded_random(std::uint64_t seed = 0) noexcept : state_(seed) {}

  std::uint64_t next() noexcept {
    std::uint64_t bits = state_ += 0x9E3779B97F4A7C15U;
    bits = (bits ^ (bits >> 30U)) * 0xBF58476D1CE4E5B9U;
    bits = (bits ^ (bits >> 27U)) * 0x94D049BB133111EBU;
    return bits ^ (bits >> 31U);
  }
  std::size_t below(std::size_t bound) noexcept { return next() % bound; }

 private:
  std::uint64_t state_;
};

}  // namespace vms::core
