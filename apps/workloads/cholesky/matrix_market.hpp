#pragma once

#include <cstdint>
#include <string>
#include <vector>

namespace vms::workload {

struct matrix_entry {
  int row;  // From 0.
  int column;
  double value;
  std::int64_t line;
};

struct symmetric_matrix {
  int order = 0;
  std::vector<matrix_entry> lower;
};

/// Reads a real or integer matrix, in coordinate or array format, that is declared symmetric or is
/// so in fact. Throws bad_input, which names the line where there is one.
symmetric_matrix read_matrix_market(const std::string& path, int largest_order);

}  // namespace vms::workload
