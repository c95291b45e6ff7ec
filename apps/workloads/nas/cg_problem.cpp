#include "cg_problem.hpp"

#include <algorithm>
#include <bit>
#include <cmath>

#include "nas.hpp"
#include "support/homes.hpp"

namespace nas {
namespace {

struct entry {
  int index;
  double value;
};

/// A sparse vector of random entries, with 0.5 at `own`.
std::vector<entry> random_vector(generator& random, int order, int nonzeros, int own) {
  const double span = std::bit_ceil(static_cast<unsigned>(order));
  std::vector<entry> entries;
  const auto find = [&](int index) { return std::ranges::find(entries, index, &entry::index); };
  while (std::ssize(entries) < nonzeros) {
    const double value = random.next();
    const auto index = static_cast<int>(span * random.next());
    if (index < order && find(index) == entries.end()) entries.push_back({index, value});
  }
  if (find(own) == entries.end()) entries.push_back({own, 0});
  find(own)->value = 0.5;
  return entries;
}

/// The terms of each row, in no order, some of them in the same column.
std::vector<std::vector<entry>> random_terms(int order, int nonzeros, double shift) {
  constexpr double smallest_eigenvalue = 0.1;
  generator random(314159265);
  random.skip(1);
  std::vector<std::vector<entry>> rows(order);
  const double decay = std::pow(smallest_eigenvalue, 1.0 / order);
  double weight = 1;
  for (int own = 0; own < order; ++own, weight *= decay) {
    const std::vector<entry> factor = random_vector(random, order, nonzeros, own);
    for (const entry& row : factor) {
      for (const entry& column : factor) {
        rows[row.index].push_back({column.index, weight * row.value * column.value});
      }
    }
    rows[own].push_back({own, smallest_eigenvalue - shift});
  }
  return rows;
}

}  // namespace

cg_problem::cg_problem(int order, int nonzeros, double shift)
    : row_starts_{0},
      columns_(&vms::workload::blocked_memory()),
      values_(&vms::workload::blocked_memory()),
      x_(order),
      z_(order, 1),
      p_(order),
      q_(order),
      r_(order) {
  for (std::vector<entry>& row : random_terms(order, nonzeros, shift)) {
    std::ranges::sort(row, {}, [](const entry& term) { return std::pair(term.index, term.value); });
    int previous = -1;
    for (const entry& term : row) {
      if (term.index != previous) {
        columns_.push_back(static_cast<std::uint16_t>(term.index));
        values_.push_back(0);
      }
      values_.back() += term.value;
      previous = term.index;
    }
    row_starts_.push_back(static_cast<int>(values_.size()));
  }
  columns_.shrink_to_fit();
  values_.shrink_to_fit();
}

double cg_problem::row_times(int row, const std::vector<double>& vector) const {
  double sum = 0;
  for (int at = row_starts_[row]; at < row_starts_[row + 1]; ++at) {
    sum += values_[at] * vector[columns_[at]];
  }
  return sum;
}

double cg_problem::restart(block rows, double scale) {
  double sum = 0;
  for (int row = rows.first; row < rows.last; ++row) {
    p_[row] = r_[row] = x_[row] = scale * z_[row];
    z_[row] = 0;
    sum += r_[row] * r_[row];
  }
  return sum;
}

double cg_problem::multiply(block rows) {
  double sum = 0;
  for (int row = rows.first; row < rows.last; ++row) {
    q_[row] = row_times(row, p_);
    sum += p_[row] * q_[row];
  }
  return sum;
}

double cg_problem::advance(block rows, double alpha) {
  double sum = 0;
  for (int row = rows.first; row < rows.last; ++row) {
    z_[row] += alpha * p_[row];
    r_[row] -= alpha * q_[row];
    sum += r_[row] * r_[row];
  }
  return sum;
}

void cg_problem::turn(block rows, double beta) {
  for (int row = rows.first; row < rows.last; ++row) p_[row] = r_[row] + beta * p_[row];
}

cg_problem::products cg_problem::measure(block rows) const {
  products sums;
  for (int row = rows.first; row < rows.last; ++row) {
    const double error = x_[row] - row_times(row, z_);
    sums = sums + products{error * error, x_[row] * z_[row], z_[row] * z_[row]};
  }
  return sums;
}

}  // namespace nas
