// M²DF's stream of matrix powers: each matrix passes a chain of nodes that multiply by it once
// more.
#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>
#include <cstdint>
#include <numeric>
#include <random>
#include <string>
#include <vector>

#include <vms/stream.hpp>

#ifdef VMS_WITH_TBB
#include <tbb/parallel_pipeline.h>
#include <tbb/task_arena.h>
#endif

#include "support/workload.hpp"

namespace vms::workload {
namespace {

/// Row-major. Arithmetic wraps at 2^32, so results are exact at any power.
using matrix = std::vector<std::uint32_t>;

struct problem {
  int order;
  int power;
  std::int64_t count;
  int window;

  [[nodiscard]] matrix item(std::int64_t number) const {
    std::minstd_rand numbers(number + 1);
    matrix made(order * order);
    std::ranges::generate(made, [&] { return static_cast<std::uint32_t>(numbers()); });
    // Odd just on the diagonal, it is invertible, and so its powers never decay to zero.
    for (int at = 0; at < order * order; ++at)
      made[at] = made[at] * 2 + (at % (order + 1) == 0 ? 1 : 0);
    return made;
  }

  /// `left` has any number of rows.
  [[gnu::noinline, nodiscard]] matrix product(const matrix& left, const matrix& right) const {
    const std::size_t n = order;
    matrix result(left.size());
    for (std::size_t row = 0; row < left.size(); row += n) {
      for (std::size_t inner = 0; inner < n; ++inner) {
        const std::uint32_t factor = left[row + inner];
        for (std::size_t column = 0; column < n; ++column) {
          result[row + column] += factor * right[inner * n + column];
        }
      }
    }
    return result;
  }

  [[nodiscard]] matrix raised(std::int64_t number) const {
    const matrix base = item(number);
    matrix result = base;
    for (int done = 1; done < power; ++done) result = product(result, base);
    return result;
  }
};

/// Folds x A^p, for a fixed row vector x, over the stream. The order of the items matters.
class checksum {
 public:
  explicit checksum(const problem& given) : problem_(given), x_(given.order) {
    std::iota(x_.begin(), x_.end(), 1U);
  }

  void add_result(const matrix& raised) { fold(problem_.product(x_, raised)); }

  /// Gets there without a product of two matrices.
  void add_expected(std::int64_t number) {
    const matrix base = problem_.item(number);
    matrix row = x_;
    for (int done = 0; done < problem_.power; ++done) row = problem_.product(row, base);
    fold(row);
  }

  [[nodiscard]] std::uint64_t value() const { return value_; }

 private:
  void fold(const matrix& row) {
    for (const std::uint32_t each : row) value_ = value_ * 1'000'003 + each;
  }

  const problem& problem_;
  matrix x_;
  std::uint64_t value_ = 0;
};

void on_vms(const problem& given, checksum& sum) {
  graph chain;
  const auto number = chain.parameter<std::int64_t>();
  const auto base = chain.add([&](std::int64_t which) { return given.item(which); }, number);
  auto raised = base;
  for (int done = 1; done < given.power; ++done) {
    raised = chain.add([&](const matrix& a, const matrix& b) { return given.product(a, b); },
                       raised, base);
  }
  chain.add(
      {.ordered = true}, [&](const matrix& result) { sum.add_result(result); }, raised);
  stream powers(chain.procedure(number), given.window);
  for (std::int64_t which = 0; which < given.count; ++which) powers.push(which);
  powers.wait();
}

#ifdef VMS_WITH_TBB
void on_tbb(const problem& given, checksum& sum) {
  std::int64_t next = 0;
  const auto source = [&](tbb::flow_control& control) {
    if (next == given.count) control.stop();
    return next++;
  };
  using enum tbb::filter_mode;
  tbb::parallel_pipeline(
      given.window, tbb::make_filter<void, std::int64_t>(serial_in_order, source) &
                        tbb::make_filter<std::int64_t, matrix>(
                            parallel, [&](std::int64_t which) { return given.raised(which); }) &
                        tbb::make_filter<matrix, void>(serial_in_order, [&](const matrix& result) {
                          sum.add_result(result);
                        }));
}
#endif

#ifdef VMS_WITH_OPENMP
void on_openmp(const problem& given, checksum& sum, int threads) {
#pragma omp parallel for ordered schedule(dynamic) num_threads(threads)
  for (std::int64_t which = 0; which < given.count; ++which) {
    const matrix result = given.raised(which);
#pragma omp ordered
    sum.add_result(result);
  }
}
#endif

std::string run(const arguments& given) {
  const problem powers{static_cast<int>(given.integer("n", 1, 4096)),
                       static_cast<int>(given.integer("power", 1, 1000)),
                       given.integer("count", 1, 1'000'000'000),
                       static_cast<int>(given.integer("window", 1, 65'536))};
  const std::string engine = given.choice("engine", engines());
  [[maybe_unused]] const int threads = thread_count();
  checksum sum(powers);
  if (engine == "vms") timed_on_vms([&] { on_vms(powers, sum); });
  if (engine == "sequential") {
    timed([&] {
      for (std::int64_t which = 0; which < powers.count; ++which)
        sum.add_result(powers.raised(which));
    });
  }
#ifdef VMS_WITH_TBB
  if (engine == "tbb")
    timed([&] { tbb::task_arena(threads).execute([&] { on_tbb(powers, sum); }); });
#endif
#ifdef VMS_WITH_OPENMP
  if (engine == "openmp") timed([&] { on_openmp(powers, sum, threads); });
#endif
  checksum expected(powers);
  for (std::int64_t which = 0; which < powers.count; ++which) expected.add_expected(which);
  verify(sum.value() == expected.value(), "the checksum of the powers");
  return fmt::format("{} matrices of order {} to the power {}, checksum {:016x}", powers.count,
                     powers.order, powers.power, sum.value());
}

}  // namespace
}  // namespace vms::workload

int main(int argc, char** argv) {
  using namespace vms::workload;
  return vms::workload::main(
      argc, argv,
      {"a stream of matrices through a graph that raises each to a power",
       {{"n", "128", "the order of a matrix"},
        {"power", "8", "the power to raise it to"},
        {"count", "256", "how many matrices"},
        {"window", "32", "how many may be under way at once"},
        {"engine", "vms", fmt::format("one of {}", fmt::join(engines(), ", "))}},
       run});
}
