// Tiled Cholesky factorisation, A = L L', of a random matrix or of one from a Matrix Market file.
#include <cblas.h>
#include <fmt/format.h>
#include <lapacke.h>

#include <atomic>
#include <cmath>
#include <string>
#include <vector>

#include "support/matrix_market.hpp"
#include "support/workload.hpp"
#include "tiled/engines.hpp"

namespace vms::workload {
namespace {

using part = tiled_matrix::part;

/// Overwrites the lower triangle of A with L.
class cholesky final : public tiled_algorithm {
 public:
  explicit cholesky(tiled_matrix& a) : a_(a) {}

  /// The order of the first leading minor that is not positive, or 0.
  [[nodiscard]] int bad_minor() const { return bad_minor_; }

  [[nodiscard]] int tiles() const override { return a_.tiles(); }
  [[nodiscard]] int data_count() const override { return a_.tiles() * a_.tiles(); }

  [[nodiscard]] footprint data_of(kernel_call call) const override {
    const auto [row, column, step] = call;
    if (row < column) return {};
    const int own = a_.number_of(row, column);
    const int left = a_.number_of(row, step);
    const int right = a_.number_of(column, step);
    if (column == step) return {row == step ? data_list() : right, own};
    return {row == column ? left : data_list(left, right), own};
  }

  void run(kernel_call call) noexcept override {
    if (bad_minor_.load(std::memory_order_relaxed) != 0) return;
    const int n = a_.tile_size();
    double* const updated = a_.tile(call.row, call.column);
    const double* const left = a_.tile(call.row, call.step);
    const double* const right = a_.tile(call.column, call.step);
    if (call.row == call.step) {
      const int bad = LAPACKE_dpotrf_work(LAPACK_COL_MAJOR, 'L', n, updated, n);
      if (bad != 0) bad_minor_ = call.step * n + bad;
    } else if (call.column == call.step) {
      cblas_dtrsm(CblasColMajor, CblasRight, CblasLower, CblasTrans, CblasNonUnit, n, n, 1, right,
                  n, updated, n);
    } else if (call.row == call.column) {
      cblas_dsyrk(CblasColMajor, CblasLower, CblasNoTrans, n, n, -1, left, n, 1, updated, n);
    } else {
      cblas_dgemm(CblasColMajor, CblasNoTrans, CblasTrans, n, n, n, -1, left, n, right, n, 1,
                  updated, n);
    }
  }

  [[nodiscard]] double log_determinant() const {
    double sum = 0;
    for (int row = 0; row < a_.order(); ++row) sum += 2 * std::log(a_.at(row, row));
    return sum;
  }

  /// L L' x.
  [[nodiscard]] std::vector<double> times(const std::vector<double>& x) const {
    std::vector<double> half(x.size());
    std::vector<double> product(x.size());
    a_.for_each(part::lower, [&](int row, int column, double l) { half[column] += l * x[row]; });
    a_.for_each(part::lower,
                [&](int row, int column, double l) { product[row] += l * half[column]; });
    return product;
  }

 private:
  tiled_matrix& a_;
  std::atomic<int> bad_minor_ = 0;
};

tiled_matrix random_matrix(const arguments& given) {
  tiled_matrix a = matrix_for(given, static_cast<int>(given.integer("n", 1, largest_order)));
  a.randomise(part::lower);
  for (int row = 0; row < a.order(); ++row) a.at(row, row) += a.order();
  return a;
}

tiled_matrix tiled_copy(const symmetric_matrix& read, const arguments& given) {
  tiled_matrix a = matrix_for(given, read.order);
  for (const matrix_entry& entry : read.lower) a.at(entry.row, entry.column) = entry.value;
  return a;
}

[[noreturn]] void refuse_indefinite(const std::string& file, const symmetric_matrix& read,
                                    int minor) {
  std::string place = file;
  for (const matrix_entry& entry : read.lower) {
    if (entry.row == minor - 1 && entry.column == entry.row)
      place += fmt::format(":{}", entry.line);
  }
  throw bad_input(fmt::format(
      "{}: the matrix is not positive definite (it is indefinite or singular): the pivot in row {} "
      "is not positive",
      place, minor));
}

std::string run(const arguments& given) {
  const std::string& file = given.text("file");
  const symmetric_matrix read =
      file.empty() ? symmetric_matrix{} : read_symmetric_matrix(file, largest_order);
  tiled_matrix a = file.empty() ? random_matrix(given) : tiled_copy(read, given);
  const residual_probe probe(a, true);
  cholesky algorithm(a);
  factorise(algorithm, given);
  if (algorithm.bad_minor() != 0 && !file.empty())
    refuse_indefinite(file, read, algorithm.bad_minor());
  return fmt::format("order {} in tiles of {}, log determinant {:.10g}, residual {:.1e}", a.order(),
                     a.tile_size(), algorithm.log_determinant(),
                     probe.verified(algorithm.times(probe.x())));
}

}  // namespace
}  // namespace vms::workload

int main(int argc, char** argv) {
  using namespace vms::workload;
  std::vector<parameter> parameters = tiling_parameters();
  parameters.push_back({"file", "", "a Matrix Market file to read instead"});
  return vms::workload::main(argc, argv,
                             {"tiled Cholesky factorisation on a graph", parameters, run});
}
