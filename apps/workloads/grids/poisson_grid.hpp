#pragma once

#include <cstdint>
#include <memory_resource>
#include <vector>

namespace vms::workload {

enum class colour { red, black };

/// Poisson's equation on the unit square, by the five-point stencil, with zero edges. The inner
/// rows and columns are numbered from 1 to `size`. The row operations are each safe to run on many
/// rows at once.
class poisson_grid {
 public:
  /// Its rows lie in blocked_memory.
  explicit poisson_grid(std::int64_t size);

  [[nodiscard]] std::int64_t size() const { return size_; }

  /// Poses the problem whose solution is scale·x(1−x)·y(1−y), which the stencil has exactly.
  void pose(double scale);
  /// The largest distance from that solution, relative to its peak.
  [[nodiscard]] double error() const;
  /// The quantity that each relaxation lowers. It starts at 0.
  [[nodiscard]] double energy() const;

  /// Relaxes the points of one colour. Reads one row either side.
  void relax(colour which, double omega, std::int64_t row);
  /// Poses the equation for the error of `fine`, whose black points have just been relaxed with an
  /// omega of 1. Reads two of its rows either side.
  void restrict_from(const poisson_grid& fine, std::int64_t row);
  /// Adds the interpolated solution of `coarse`.
  void correct_from(const poisson_grid& coarse, std::int64_t row);

  bool operator==(const poisson_grid&) const = default;

 private:
  // A row holds its even columns and then its odd ones, so that one colour is contiguous.
  [[nodiscard]] std::int64_t at(std::int64_t row, std::int64_t column) const {
    return (2 * row + (column & 1)) * half_ + (column >> 1);
  }
  [[nodiscard]] double residual(std::int64_t row, std::int64_t column) const;
  [[nodiscard]] double parabola(std::int64_t index) const;

  std::int64_t size_;
  std::int64_t half_;
  double scale_ = 0;
  std::pmr::vector<double> solution_;
  std::pmr::vector<double> source_;  // Times the square of the spacing.
};

}  // namespace vms::workload
