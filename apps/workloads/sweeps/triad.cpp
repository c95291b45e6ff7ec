// The triad of the STREAM benchmark, which is all memory traffic.
#include <fmt/format.h>

#include <algorithm>

#include "sweeps/sweeper.hpp"

namespace {

using namespace vms::workload;

constexpr std::int64_t row_length = 1024;

double first_value(std::int64_t index) { return static_cast<double>(index % 1000); }

std::string run(const arguments& given) {
  sweeper sweeps(given);
  const std::int64_t n = given.integer("n", 1, std::int64_t{1} << 36U);
  double* const a = sweeps.allocate<double>(n).data();
  double* const b = sweeps.allocate<double>(n).data();
  double* const c = sweeps.allocate<double>(n).data();
  const auto end_of = [n](std::int64_t row) { return std::min((row + 1) * row_length, n); };

  const auto fill = [=](std::int64_t row) {
    for (std::int64_t at = row * row_length, end = end_of(row); at < end; ++at) {
      a[at] = 0;
      b[at] = first_value(at);
      c[at] = 1;
    }
  };
  // The arrays swap roles, so that the result depends on every sweep.
  const auto step = [=](std::int64_t sweep, std::int64_t row) {
    double* const to = sweep % 2 == 0 ? a : b;
    const double* const from = sweep % 2 == 0 ? b : a;
    for (std::int64_t at = row * row_length, end = end_of(row); at < end; ++at) {
      to[at] = from[at] + 3 * c[at];
    }
  };
  sweeps.run({(n - 1) / row_length + 1, fill, step});

  const double* const result = sweeps.sweeps() % 2 == 1 ? a : b;
  bool is_right = true;
  for (std::int64_t at = 0; at < n; ++at) {
    is_right = is_right && result[at] == first_value(at) + 3 * static_cast<double>(sweeps.sweeps());
  }
  verify(is_right, "an element was not updated once in each sweep");
  return fmt::format("{} sweeps over {} elements, {}", sweeps.sweeps(), n,
                     sweeps.rate(3.0 * sizeof(double) * static_cast<double>(n)));
}

}  // namespace

int main(int argc, char** argv) {
  return vms::workload::main(
      argc, argv,
      {"a[i] = b[i] + s * c[i], which only memory limits",
       sweeper::parameters({{"n", "12500000", "elements in each of three arrays"}}, "4", "loop"),
       run});
}
