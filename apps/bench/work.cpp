#include "work.hpp"

#include <algorithm>
#include <chrono>

namespace vms::bench {

[[gnu::noinline]] std::uint64_t work(std::uint64_t seed, int steps) noexcept {
  for (int step = 0; step < steps; ++step) {
    seed = seed * 6364136223846793005U + 1;
    asm volatile("" : "+r"(seed));
  }
  return seed;
}

int steps_in(int nanoseconds) {
  static const double each = [] {
    constexpr int steps = 200'000;
    std::chrono::duration<double, std::nano> best = std::chrono::seconds(1);
    for (int round = 0; round < 50; ++round) {
      const auto start = std::chrono::steady_clock::now();
      work(1, steps);
      best = std::min<decltype(best)>(best, std::chrono::steady_clock::now() - start);
    }
    return best.count() / steps;
  }();
  return static_cast<int>(nanoseconds / each);
}

std::string sized(const std::string& row, int nanoseconds) {
  return row + '-' +
         (nanoseconds < 1000 ? std::to_string(nanoseconds) + "ns"
                             : std::to_string(nanoseconds / 1000) + "us");
}

}  // namespace vms::bench
