// Quicksort, whose uneven partitions are weighted by their lengths, as in the SELSYN-C thesis.
#include <fmt/format.h>

#include <algorithm>
#include <cstdint>
#include <random>
#include <span>
#include <vector>

#include "support/fork_join.hpp"

namespace {

using namespace vms::workload;
using keys = std::span<std::uint32_t>;

struct halves {
  keys low;
  keys high;
};

/// Leaves out the pivot, which is the first key. Its loop has no branch to mispredict, which
/// shortens the first splits, where only one core has work.
[[gnu::noinline]] halves split(keys list) {
  const std::uint32_t pivot = list.front();
  auto boundary = list.begin() + 1;
  for (std::uint32_t& key : list.subspan(1)) {
    const bool below = key < pivot;
    std::swap(key, *boundary);
    boundary += below ? 1 : 0;
  }
  const keys low(list.begin(), boundary - 1);
  std::swap(list.front(), *(boundary - 1));
  // Equal keys would otherwise leave one at a time.
  if (low.empty())
    boundary = std::partition(boundary, list.end(), [=](auto key) { return key == pivot; });
  return {low, keys(boundary, list.end())};
}

// The kernels are not inlined, so that every engine runs the same machine code.
[[gnu::noinline]] void sort_in_sequence(keys list) { std::sort(list.begin(), list.end()); }

template <class Fork>
void quicksort(Fork fork, keys list, std::size_t cutoff) {
  if (list.size() <= cutoff) return sort_in_sequence(list);
  const halves parts = split(list);
  const keys low = parts.low;
  const keys high = parts.high;
  fork(
      static_cast<double>(low.size() + 1), [=] { quicksort(fork, low, cutoff); },
      static_cast<double>(high.size() + 1), [=] { quicksort(fork, high, cutoff); });
}

/// The same for any order of the same keys.
std::uint64_t fingerprint(keys list) {
  std::uint64_t sum = 0;
  for (const std::uint64_t key : list) sum += (key * 0x9E3779B97F4A7C15U >> 17U) * (key + 1);
  return sum;
}

std::string sort_random_keys(const arguments& given) {
  const auto cutoff = static_cast<std::size_t>(given.integer("cutoff", 1, 1 << 30));
  std::vector<std::uint32_t> list(given.integer("n", 0, 1 << 30));
  std::ranges::generate(list, std::mt19937(given.integer("seed", 0, UINT32_MAX)));
  const std::uint64_t before = fingerprint(list);

  timed_fork_join(given, [&](auto fork) { quicksort(fork, list, cutoff); });

  verify(std::ranges::is_sorted(list), "the keys are out of order");
  verify(fingerprint(list) == before, "the keys changed");
  return fmt::format("{} keys sorted", list.size());
}

}  // namespace

int main(int argc, char** argv) {
  return vms::workload::main(argc, argv,
                             {"quicksort of random keys, with weighted branches",
                              {{"n", "4000000", "keys"},
                               {"cutoff", "512", "the longest list that is sorted in sequence"},
                               {"seed", "1", "chooses the keys"},
                               engine_parameter()},
                              sort_random_keys});
}
