// Runs one tiled algorithm, with the same kernels, on VMS or on a peer.
#pragma once

#include <array>
#include <cstdint>
#include <string>
#include <vector>

#include "support/workload.hpp"
#include "tiled/tiled_matrix.hpp"

namespace vms::workload {

/// The work on one tile in one step of a factorisation. The step is at most the row and the column.
struct kernel_call {
  std::int16_t row;
  std::int16_t column;
  std::int16_t step;
};

/// The numbers of up to two data.
class data_list {
 public:
  data_list() = default;
  data_list(int only) : numbers_{only}, size_(1) {}
  data_list(int first, int second) : numbers_{first, second}, size_(2) {}

  [[nodiscard]] int size() const { return size_; }
  [[nodiscard]] const int* begin() const { return numbers_.data(); }
  [[nodiscard]] const int* end() const { return begin() + size_; }

 private:
  std::array<int, 2> numbers_{};
  int size_ = 0;
};

struct footprint {
  data_list read;
  data_list updated;
};

/// Its calls give the same result step by step as tile by tile, down each column in turn.
class tiled_algorithm {
 public:
  virtual ~tiled_algorithm() = default;

  /// How many tiles lie along one side.
  [[nodiscard]] virtual int tiles() const = 0;
  /// Data are numbered from 0 to below this.
  [[nodiscard]] virtual int data_count() const = 0;
  /// It updates nothing if there is no such call. No datum is updated once it has been `read`.
  [[nodiscard]] virtual footprint data_of(kernel_call call) const = 0;
  virtual void run(kernel_call call) noexcept = 0;
};

/// The parameters "n", "tile" and "engine".
std::vector<parameter> tiling_parameters();

/// A matrix in the tiles that the parameter "tile" asks for. Throws bad_input.
tiled_matrix matrix_for(const arguments& given, int order);

/// Times `algorithm` on the "engine". Finding the dependences and building a graph count too.
void factorise(tiled_algorithm& algorithm, const arguments& given);

}  // namespace vms::workload
