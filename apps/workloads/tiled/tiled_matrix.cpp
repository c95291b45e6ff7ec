#include "tiled/tiled_matrix.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <limits>
#include <random>

#include "support/homes.hpp"
#include "support/workload.hpp"

namespace vms::workload {

tiled_matrix::tiled_matrix(int order, int tile_size)
    : order_(order),
      tile_size_(std::min(order, tile_size)),
      tiles_((order + tile_size_ - 1) / tile_size_) {
  const std::size_t count = std::size_t{1} * padded_order() * tile_size_;
  for (int row = 0; row < tiles_; ++row) {
    starts_.push_back(rows_.emplace_back(count, &cyclic_memory(row)).data());
  }
  for (int padding = order; padding < padded_order(); ++padding) at(padding, padding) = 1;
}

void tiled_matrix::randomise(part which) {
  std::minstd_rand numbers;
  for_each(which, [&](int row, int column, double& value) {
    if (std::max(row, column) >= order_) return;
    value = static_cast<double>(numbers()) / std::minstd_rand::modulus - 0.5;
  });
}

residual_probe::residual_probe(const tiled_matrix& original, bool symmetric)
    : x_(original.padded_order()), expected_(x_.size()) {
  std::mt19937 numbers;
  std::generate_n(x_.begin(), original.order(),
                  [&] { return std::uniform_real_distribution(-1.0, 1.0)(numbers); });
  std::vector<double> row_sums(x_.size());
  const auto add = [&](int row, int column, double value) {
    expected_[row] += value * x_[column];
    row_sums[row] += std::abs(value);
  };
  using enum tiled_matrix::part;
  original.for_each(symmetric ? lower : whole, [&](int row, int column, double value) {
    add(row, column, value);
    if (symmetric && row != column) add(column, row, value);
  });
  norm_ = *std::max_element(row_sums.begin(), row_sums.begin() + original.order());
  if (!std::isfinite(norm_)) throw bad_input("the matrix's norm overflows a double; scale it down");
}

double residual_probe::verified(const std::vector<double>& product) const {
  const double bound = 30 * static_cast<double>(x_.size()) * std::numeric_limits<double>::epsilon();
  double largest = 0;
  for (std::size_t row = 0; row < x_.size(); ++row) {
    const double residual = std::abs(product[row] - expected_[row]) / norm_;
    if (!(residual <= bound)) verify(false, fmt::format("the residual is {:.1e}", residual));
    largest = std::max(largest, residual);
  }
  return largest;
}

}  // namespace vms::workload
