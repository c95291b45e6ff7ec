#pragma once

#include <algorithm>
#include <cmath>
#include <cstdint>
#include <span>
#include <vector>

/// Some rows of a square plate whose top edge is held at 1, and the others at 0.
class band {
 public:
  /// Rows `first` to `last - 1` of the `size` inner rows, and a halo row on each side.
  band(std::int64_t size, std::int64_t first, std::int64_t last)
      : width_(size + 2), first_(first), last_(last), points_((last - first + 2) * width_) {
    if (first == 0) std::ranges::fill(row(-1), 1);
  }

  [[nodiscard]] std::int64_t first() const { return first_; }
  [[nodiscard]] std::int64_t last() const { return last_; }

  [[nodiscard]] std::span<double> row(std::int64_t index) {
    return std::span(points_).subspan((index - first_ + 1) * width_, width_);
  }

  /// Over-relaxes the points of one colour in rows `from` to `to - 1`.
  void relax(int colour, std::int64_t from, std::int64_t to) {
    constexpr double omega = 1.8;
    for (std::int64_t i = from; i < to; ++i) {
      const std::span<double> points = row(i);
      for (std::int64_t j = 1 + (i + colour) % 2; j < width_ - 1; j += 2) {
        points[j] += omega * error(i, j);
      }
    }
  }

  /// How far the worst point is from the mean of its neighbours.
  [[nodiscard]] double residual() {
    double worst = 0;
    for (std::int64_t i = first_; i < last_; ++i) {
      for (std::int64_t j = 1; j < width_ - 1; ++j) worst = std::max(worst, std::abs(error(i, j)));
    }
    return worst;
  }

 private:
  double error(std::int64_t i, std::int64_t j) {
    return (row(i - 1)[j] + row(i + 1)[j] + row(i)[j - 1] + row(i)[j + 1]) / 4 - row(i)[j];
  }

  std::int64_t width_;
  std::int64_t first_;
  std::int64_t last_;
  std::vector<double> points_;
};
