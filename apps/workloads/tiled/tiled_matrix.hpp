#pragma once

#include <cstddef>
#include <memory_resource>
#include <vector>

namespace vms::workload {

inline constexpr int largest_order = 16'384;

/// A square matrix of square tiles, each contiguous and column-major. It starts as zeros, and is
/// padded to whole tiles with an identity block. Its rows of tiles lie in cyclic_memory.
class tiled_matrix {
 public:
  /// A tile that is larger than the matrix is cut down.
  tiled_matrix(int order, int tile_size);
  tiled_matrix(tiled_matrix&&) noexcept = default;

  [[nodiscard]] int order() const { return order_; }
  [[nodiscard]] int padded_order() const { return tiles_ * tile_size_; }
  [[nodiscard]] int tile_size() const { return tile_size_; }
  /// How many tiles lie along one side.
  [[nodiscard]] int tiles() const { return tiles_; }

  [[nodiscard]] int number_of(int row, int column) const { return row * tiles_ + column; }
  [[nodiscard]] double* tile(int row, int column) const {
    return starts_[row] + std::size_t{1} * column * tile_size_ * tile_size_;
  }
  [[nodiscard]] double& at(int row, int column) const {
    return tile(row / tile_size_,
                column / tile_size_)[column % tile_size_ * tile_size_ + row % tile_size_];
  }

  enum class part { whole, lower, upper };

  /// Calls `visit(row, column, value)` for each element of a part, padding too, in memory order.
  template <class Visit>
  void for_each(part which, Visit visit) const {
    const auto includes = [which](int row, int column) {
      return which == part::whole || (which == part::lower ? row >= column : row <= column);
    };
    for (int number = 0; number < tiles_ * tiles_; ++number) {
      const int top = number / tiles_ * tile_size_;
      const int left = number % tiles_ * tile_size_;
      if (!includes(top, left)) continue;
      double* value = tile(number / tiles_, number % tiles_);
      for (int column = left; column < left + tile_size_; ++column) {
        for (int row = top; row < top + tile_size_; ++row, ++value) {
          if (includes(row, column)) visit(row, column, *value);
        }
      }
    }
  }

  /// Sets a part, but not the padding, to the same numbers from -0.5 to 0.5 on every call.
  void randomise(part which);

 private:
  int order_;
  int tile_size_;
  int tiles_;
  std::vector<std::pmr::vector<double>> rows_;
  std::vector<double*> starts_;
};

/// Checks a factorisation without a copy of the matrix A, by its effect on one random vector x.
class residual_probe {
 public:
  /// If `symmetric`, only the lower triangle is stored.
  residual_probe(const tiled_matrix& original, bool symmetric);

  [[nodiscard]] const std::vector<double>& x() const { return x_; }

  /// Takes the product of the factors and x, and returns |product - Ax| / |A| in the maximum norm.
  /// Throws if that is more than rounding explains.
  [[nodiscard]] double verified(const std::vector<double>& product) const;

 private:
  std::vector<double> x_;
  std::vector<double> expected_;
  double norm_ = 0;
};

}  // namespace vms::workload
