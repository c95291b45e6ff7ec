// Loops over the rows of grids, stated once and run with iterates, with barriers, or by a peer.
#pragma once

#include <cstdint>
#include <functional>
#include <string>
#include <vector>

#include "support/workload.hpp"

namespace vms::workload {

/// One pass over rows 1 to `rows`. A row may use what the pass before it left within two rows.
struct row_pass {
  std::int64_t rows;
  std::function<void(std::int64_t row)> body;
};

/// The passes of one sweep.
using row_loop = std::vector<row_pass>;

class row_loop_runner {
 public:
  /// `own`, and then the parameters that the constructor reads.
  static std::vector<parameter> parameters(std::vector<parameter> own);

  explicit row_loop_runner(const arguments& given);

  /// Runs independent loops of equal shape at once, and times them.
  void run(const std::vector<row_loop>& loops, std::int64_t sweeps) const;
  /// Runs one loop on the calling thread, untimed.
  static void run_in_sequence(const row_loop& loop, std::int64_t sweeps);

 private:
  [[nodiscard]] std::int64_t rows_per_tile(const row_pass& pass) const;
  void run_with_iterates(const row_loop& loop, std::int64_t sweeps) const;
  void run_with_barriers(const row_loop& loop, std::int64_t sweeps) const;

  std::string engine_;
  bool barriers_;
  std::int64_t points_per_tile_;
  int window_;
};

}  // namespace vms::workload
