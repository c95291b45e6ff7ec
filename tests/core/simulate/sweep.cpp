#include "sweep.hpp"

#include <algorithm>

#include <vms/clock.hpp>
#include <vms/parallel_for.hpp>

namespace vms::test {

void triad::fill(std::size_t first, std::size_t last) const {
  for (; first < last; ++first) a[first] = b[first] = c[first] = 1;
}

void triad::fill_in_parallel() const {
  parallel_for(std::size_t{0}, size, [*this](std::size_t at) { a[at] = b[at] = c[at] = 1; });
}

double triad::gbs(int sweeps) const {
  const timed_region timed;
  auto best = clock::duration::max();  // A stall of the host counts as computing.
  for (int sweep = 0; sweep < sweeps; ++sweep) {
    const auto start = clock::now();
    parallel_for(std::size_t{0}, size, [*this](std::size_t at) { a[at] = b[at] + 3 * c[at]; });
    best = std::min(best, clock::now() - start);
  }
  return 24.0 * static_cast<double>(size) / static_cast<double>(best.count());
}

}  // namespace vms::test
