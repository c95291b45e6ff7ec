// Readers of Matrix Market files. They throw bad_input, which names the line where there is one.
// Entries that a file repeats add up.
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

struct sparse_matrix {
  int rows = 0;
  int columns = 0;
  std::vector<matrix_entry> entries;  ///< Row by row.
};

/// A real or integer matrix, in coordinate or array format, that is declared symmetric or is so in
/// fact.
symmetric_matrix read_symmetric_matrix(const std::string& path, int largest_order);

/// Any matrix but a complex one. A pattern's entries are 1, and a triangle is mirrored.
sparse_matrix read_sparse_matrix(const std::string& path, int largest_order);

}  // namespace vms::workload
