// Tiled QR factorisation of a random matrix, by Householder reflections.
#include <cblas.h>
#include <fmt/format.h>
#include <lapacke.h>

#include <algorithm>
#include <cmath>
#include <memory>
#include <string>
#include <vector>

#include "support/workload.hpp"
#include "tiled/engines.hpp"

namespace vms::workload {
namespace {

/// Overwrites the upper triangle of A with R, and the rest with the reflectors that make up Q.
class qr final : public tiled_algorithm {
 public:
  explicit qr(tiled_matrix& a)
      : a_(a),
        size_(a.tile_size()),
        block_(std::min(size_, 32)),
        factors_(std::size_t{1} * a.tiles() * a.tiles() * block_ * size_) {}

  [[nodiscard]] int tiles() const override { return a_.tiles(); }
  [[nodiscard]] int data_count() const override { return reflectors(a_.tiles()); }

  [[nodiscard]] footprint data_of(kernel_call call) const override {
    const auto [row, column, step] = call;
    const int top = a_.number_of(step, column);
    const int own = a_.number_of(row, column);
    if (column == step) return {{}, {top, row == step ? reflectors(step) : own}};
    if (row == step) return {reflectors(step), own};
    return {a_.number_of(row, step), {top, own}};
  }

  void run(kernel_call call) noexcept override {
    const int n = size_;
    double* const top = a_.tile(call.step, call.column);
    double* const own = a_.tile(call.row, call.column);
    double* const t = factor(call.row, call.step);
    if (call.column == call.step && call.row == call.step) {
      LAPACKE_dgeqrt_work(LAPACK_COL_MAJOR, n, n, block_, own, n, t, block_, workspace().get());
    } else if (call.column == call.step) {
      LAPACKE_dtpqrt_work(LAPACK_COL_MAJOR, n, n, 0, block_, top, n, own, n, t, block_,
                          workspace().get());
    } else {
      reflect('T', call.row, call.step, n, top, own);
    }
  }

  /// Q R x. Throws unless Q kept the length of R x.
  [[nodiscard]] std::vector<double> times(const std::vector<double>& x) {
    std::vector<double> product(x.size());
    a_.for_each(tiled_matrix::part::upper,
                [&](int row, int column, double r) { product[row] += r * x[column]; });
    const auto length = [&] { return cblas_dnrm2(a_.padded_order(), product.data(), 1); };
    const double before = length();
    for (int step = a_.tiles() - 1; step >= 0; --step) {
      for (int row = a_.tiles() - 1; row >= step; --row) {
        reflect('N', row, step, 1, &product[step * size_], &product[row * size_]);
      }
    }
    verify(std::abs(length() - before) <= 1e-11 * before, "Q is not orthogonal");
    return product;
  }

 private:
  /// The part of a diagonal tile below R is a datum of its own: it is read while R still changes.
  [[nodiscard]] int reflectors(int step) const { return a_.tiles() * a_.tiles() + step; }

  /// The triangular factors of the block reflectors of a tile.
  double* factor(int row, int column) {
    return &factors_[std::size_t{1} * a_.number_of(row, column) * block_ * size_];
  }

  [[nodiscard]] std::unique_ptr<double[]> workspace() const {
    return std::make_unique_for_overwrite<double[]>(block_ * size_);
  }

  /// Applies the reflectors of tile (row, step) to two blocks, which are one if it is diagonal.
  void reflect(char transpose, int row, int step, int columns, double* top, double* own) {
    const int n = size_;
    const double* const v = a_.tile(row, step);
    const double* const t = factor(row, step);
    if (row == step) {
      LAPACKE_dgemqrt_work(LAPACK_COL_MAJOR, 'L', transpose, n, columns, n, block_, v, n, t, block_,
                           own, n, workspace().get());
    } else {
      LAPACKE_dtpmqrt_work(LAPACK_COL_MAJOR, 'L', transpose, n, columns, n, 0, block_, v, n, t,
                           block_, top, n, own, n, workspace().get());
    }
  }

  tiled_matrix& a_;
  int size_;
  int block_;
  std::vector<double> factors_;
};

std::string run(const arguments& given) {
  tiled_matrix a = matrix_for(given, static_cast<int>(given.integer("n", 1, largest_order)));
  a.randomise(tiled_matrix::part::whole);
  const residual_probe probe(a, false);
  qr algorithm(a);
  factorise(algorithm, given);
  return fmt::format("order {} in tiles of {}, residual {:.1e}", a.order(), a.tile_size(),
                     probe.verified(algorithm.times(probe.x())));
}

}  // namespace
}  // namespace vms::workload

int main(int argc, char** argv) {
  using namespace vms::workload;
  return vms::workload::main(argc, argv,
                             {"tiled QR factorisation on a graph", tiling_parameters(), run});
}
