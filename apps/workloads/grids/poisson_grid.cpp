#include "grids/poisson_grid.hpp"

#include <algorithm>
#include <cmath>

#include "support/homes.hpp"

namespace vms::workload {

poisson_grid::poisson_grid(std::int64_t size)
    : size_(size),
      half_(size / 2 + 2),
      solution_(at(size + 2, 0), &blocked_memory()),
      source_(solution_.size(), &blocked_memory()) {}

double poisson_grid::parabola(std::int64_t index) const {
  const double x = static_cast<double>(index) / static_cast<double>(size_ + 1);
  return x * (1 - x);
}

void poisson_grid::pose(double scale) {
  scale_ = scale;
  const double factor = 2 * scale / std::pow(size_ + 1, 2);
  for (std::int64_t row = 1; row <= size_; ++row) {
    for (std::int64_t column = 1; column <= size_; ++column) {
      source_[at(row, column)] = factor * (parabola(row) + parabola(column));
    }
  }
}

double poisson_grid::error() const {
  double largest = 0;
  for (std::int64_t row = 1; row <= size_; ++row) {
    for (std::int64_t column = 1; column <= size_; ++column) {
      const double off = solution_[at(row, column)] / scale_ - parabola(row) * parabola(column);
      largest = std::max(largest, 16 * std::abs(off));
    }
  }
  return largest;
}

inline double poisson_grid::residual(std::int64_t row, std::int64_t column) const {
  return source_[at(row, column)] + solution_[at(row - 1, column)] +
         solution_[at(row + 1, column)] + solution_[at(row, column - 1)] +
         solution_[at(row, column + 1)] - 4 * solution_[at(row, column)];
}

double poisson_grid::energy() const {
  double total = 0;
  for (std::int64_t row = 1; row <= size_; ++row) {
    for (std::int64_t column = 1; column <= size_; ++column) {
      total -= solution_[at(row, column)] * (source_[at(row, column)] + residual(row, column)) / 2;
    }
  }
  return total;
}

void poisson_grid::relax(colour which, double omega, std::int64_t row) {
  const std::int64_t first = (row % 2 == 1) == (which == colour::red) ? 1 : 2;
  const std::int64_t count = (size_ - first + 2) / 2;
  double* const __restrict own = &solution_[at(row, first)];
  const double* const above = &solution_[at(row - 1, first)];
  const double* const below = &solution_[at(row + 1, first)];
  const double* const beside = &solution_[at(row, first - 1)];
  const double* const source = &source_[at(row, first)];
  for (std::int64_t k = 0; k < count; ++k) {
    own[k] = (1 - omega) * own[k] +
             omega / 4 * (above[k] + below[k] + beside[k] + beside[k + 1] + source[k]);
  }
}

// Full weighting, without the black points, whose residual is zero.
void poisson_grid::restrict_from(const poisson_grid& fine, std::int64_t row) {
  const auto corners = [&](std::int64_t column) {
    return fine.residual(2 * row - 1, column) + fine.residual(2 * row + 1, column);
  };
  double left = corners(1);
  for (std::int64_t column = 1; column <= size_; ++column) {
    const double right = corners(2 * column + 1);
    source_[at(row, column)] = fine.residual(2 * row, 2 * column) + (left + right) / 4;
    solution_[at(row, column)] = 0;
    left = right;
  }
}

void poisson_grid::correct_from(const poisson_grid& coarse, std::int64_t row) {
  double left = 0;
  for (std::int64_t column = 1; column <= coarse.size_ + 1; ++column) {
    const double right = (coarse.solution_[coarse.at(row / 2, column)] +
                          coarse.solution_[coarse.at((row + 1) / 2, column)]) /
                         2;
    solution_[at(row, 2 * column - 1)] += (left + right) / 2;
    solution_[at(row, 2 * column)] += right;
    left = right;
  }
}

}  // namespace vms::workload
