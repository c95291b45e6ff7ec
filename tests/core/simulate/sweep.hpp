#pragma once

#include <cstddef>

namespace vms::test {

struct triad {
  std::size_t size;
  double* a;
  double* b;
  double* c;

  void fill(std::size_t first, std::size_t last) const;
  void fill_in_parallel() const;
  [[nodiscard]] double gbs(int sweeps) const;
};

}  // namespace vms::test
