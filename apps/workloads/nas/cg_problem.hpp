#pragma once

#include <cstdint>
#include <memory_resource>
#include <vector>

namespace nas {

/// The matrix and vectors of NAS CG, and its steps. Each step works on one block of rows, and
/// returns that block's part of a dot product.
class cg_problem {
 public:
  struct block {
    int first;
    int last;
  };

  /// The benchmark's matrix: a weighted sum of the outer products of `order` random vectors of
  /// `nonzeros` entries each, with its diagonal lowered by `shift`.
  cg_problem(int order, int nonzeros, double shift);

  /// x = scale z, z = 0 and p = r = x. Returns r.r.
  double restart(block rows, double scale);
  /// q = A p, which reads all of p. Returns p.q.
  double multiply(block rows);
  /// z += alpha p and r -= alpha q. Returns r.r.
  double advance(block rows, double alpha);
  /// p = r + beta p.
  void turn(block rows, double beta);

  struct products {
    double residual = 0;  ///< The square of |x - A z|.
    double x_z = 0;
    double z_z = 0;

    friend products operator+(const products& a, const products& b) {
      return {a.residual + b.residual, a.x_z + b.x_z, a.z_z + b.z_z};
    }
  };
  /// Reads all of z.
  [[nodiscard]] products measure(block rows) const;

 private:
  [[nodiscard]] double row_times(int row, const std::vector<double>& vector) const;

  std::vector<int> row_starts_;
  // These two lie in blocked_memory. The largest class has 14,000 columns.
  std::pmr::vector<std::uint16_t> columns_;
  std::pmr::vector<double> values_;
  std::vector<double> x_, z_, p_, q_, r_;
};

}  // namespace nas
