#include "sweep.hpp"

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
  const auto start = clock::now();
  for (int sweep = 0; sweep < sweeps; ++sweep) {
    parallel_for(std::size_t{0}, size, [*this](std::size_t at) { a[at] = b[at] + 3 * c[at]; });
  }
  return 24.0 * static_cast<double>(size) * sweeps /
         static_cast<double>((clock::now() - start).count());
}

}  // namespace vms::test
