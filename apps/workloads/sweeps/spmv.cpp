// A sparse matrix in compressed rows times a vector, added up over the sweeps.
#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <numeric>

#include "support/matrix_market.hpp"
#include "sweeps/sweeper.hpp"

namespace {

using namespace vms::workload;

constexpr int largest_order = 1 << 28;
constexpr std::int64_t entries_in_a_part = 2048;  // What the sweeper calls a row.

struct term {
  int column;
  double value;
};

/// Where the entries come from.
struct source {
  int rows;
  int columns;
  std::vector<std::int64_t> starts;  // Of each row, and then the count.
  std::function<term(int row, std::int64_t entry)> at;
};

std::uint64_t scrambled(std::uint64_t number) {
  for (int round = 0; round < 2; ++round)
    number = (number ^ number >> 29U) * 0x9E3779B97F4A7C15U + 1;
  return number >> 24U;
}

/// Rows of uneven length, with their entries in a band around the diagonal.
source generated(const arguments& given) {
  const auto order = static_cast<int>(given.integer("n", 1, largest_order));
  const auto mean = static_cast<std::uint64_t>(given.integer("entries", 1, 10'000));
  const std::int64_t band = given.integer("band", 0, largest_order);
  std::vector<std::int64_t> starts(order + 1);
  for (int row = 0; row < order; ++row) {
    starts[row + 1] = starts[row] + 1 + static_cast<std::int64_t>(scrambled(row) % (2 * mean - 1));
  }
  return {
      order, order, std::move(starts), [=](int row, std::int64_t entry) {
        const auto random = static_cast<std::int64_t>(scrambled(entry));
        const std::int64_t first = std::max<std::int64_t>(row - band, 0);
        const std::int64_t width = std::min<std::int64_t>(row + band + 1, order) - first;
        return term{static_cast<int>(first + random % width), static_cast<double>(random % 17 - 8)};
      }};
}

source from_file(const sparse_matrix& read) {
  std::vector<std::int64_t> starts(read.rows + 1);
  for (const matrix_entry& each : read.entries) ++starts[each.row + 1];
  std::partial_sum(starts.begin(), starts.end(), starts.begin());
  return {read.rows, read.columns, std::move(starts), [&read](int /*row*/, std::int64_t entry) {
            return term{read.entries[entry].column, read.entries[entry].value};
          }};
}

double x_at(int column) { return 1 + column % 7; }

/// Parts of about the same number of entries and rows: the first row of each, and then the end.
std::vector<int> cut_into_parts(const source& matrix) {
  std::vector<int> bounds{0};
  for (int row = 1; row <= matrix.rows; ++row) {
    const std::int64_t size =
        matrix.starts[row] - matrix.starts[bounds.back()] + row - bounds.back();
    if (size >= entries_in_a_part || row == matrix.rows) bounds.push_back(row);
  }
  return bounds;
}

/// Returns the sum of A x.
double verified(const source& matrix, std::span<const double> y, double sweeps) {
  double total = 0;
  for (int row = 0; row < matrix.rows; ++row) {
    double sum = 0;
    double size = 0;
    for (std::int64_t entry = matrix.starts[row]; entry < matrix.starts[row + 1]; ++entry) {
      const term each = matrix.at(row, entry);
      sum += each.value * x_at(each.column);
      size += std::abs(each.value * x_at(each.column));
    }
    if (!std::isfinite(size * sweeps)) {
      throw bad_input(fmt::format("the product overflows in row {}", row + 1));
    }
    if (!(std::abs(y[row] / sweeps - sum) <= 1e-9 * size)) {
      verify(false, fmt::format("row {} is {}, not {}", row + 1, y[row] / sweeps, sum));
    }
    total += sum;
  }
  return total;
}

std::string run(const arguments& given) {
  sweeper sweeps(given);
  const std::string& file = given.text("file");
  const sparse_matrix read =
      file.empty() ? sparse_matrix{} : read_sparse_matrix(file, largest_order);
  const source matrix = file.empty() ? generated(given) : from_file(read);
  const std::vector<int> bounds = cut_into_parts(matrix);
  const std::int64_t count = matrix.starts.back();
  const std::span values = sweeps.allocate<double>(count);
  const std::span columns = sweeps.allocate<int>(count);
  const std::span lengths = sweeps.allocate<int>(matrix.rows);
  const std::span x = sweeps.allocate<double>(matrix.columns);
  const std::span y = sweeps.allocate<double>(matrix.rows);

  const auto fill = [&](std::int64_t part) {
    for (int row = bounds[part]; row < bounds[part + 1]; ++row) {
      y[row] = 0;
      lengths[row] = static_cast<int>(matrix.starts[row + 1] - matrix.starts[row]);
      for (std::int64_t entry = matrix.starts[row]; entry < matrix.starts[row + 1]; ++entry) {
        const term each = matrix.at(row, entry);
        columns[entry] = each.column;
        values[entry] = each.value;
      }
    }
    const auto column_at = [&](int row) {
      return static_cast<int>(std::int64_t{row} * matrix.columns / matrix.rows);
    };
    for (int at = column_at(bounds[part]); at < column_at(bounds[part + 1]); ++at) x[at] = x_at(at);
  };
  std::vector<std::int64_t> first_entries;
  first_entries.reserve(bounds.size());
  for (const int row : bounds) first_entries.push_back(matrix.starts[row]);
  const auto step = [&, values, columns, lengths, x, y](std::int64_t /*sweep*/, std::int64_t part) {
    std::int64_t entry = first_entries[part];
    for (int row = bounds[part]; row < bounds[part + 1]; ++row) {
      double sum = 0;
      for (const std::int64_t end = entry + lengths[row]; entry < end; ++entry) {
        sum += values[entry] * x[columns[entry]];
      }
      y[row] += sum;
    }
  };
  sweeps.run({std::ssize(bounds) - 1, fill, step});

  const double sum = verified(matrix, y, static_cast<double>(sweeps.sweeps()));
  const std::size_t bytes = values.size_bytes() + columns.size_bytes() + lengths.size_bytes() +
                            x.size_bytes() + y.size_bytes();
  return fmt::format("{} products of {} x {} with {} entries, sum {:.10g}, {}", sweeps.sweeps(),
                     matrix.rows, matrix.columns, count, sum,
                     sweeps.rate(static_cast<double>(bytes)));
}

}  // namespace

int main(int argc, char** argv) {
  return vms::workload::main(
      argc, argv,
      {"a sparse matrix times a vector",
       sweeper::parameters({{"n", "1000000", "the order of a generated matrix"},
                            {"entries", "24", "the mean number of entries in its rows"},
                            {"band", "2000", "how far from the diagonal they may lie"},
                            {"file", "", "a Matrix Market file to read instead"}},
                           "6", "tasks"),
       run});
}
