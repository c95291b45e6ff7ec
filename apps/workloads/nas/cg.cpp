// NAS CG: estimates the smallest eigenvalue of a sparse matrix by inverse iteration, solving each
// system with 25 steps of conjugate gradients.
#include <fmt/format.h>

#ifdef VMS_WITH_TBB
#include <tbb/blocked_range.h>
#include <tbb/parallel_reduce.h>
#include <tbb/task_arena.h>
#endif

#include <cmath>
#include <functional>
#include <span>
#include <vector>

#include <vms/flow.hpp>
#include <vms/runtime.hpp>

#include "cg_problem.hpp"
#include "nas.hpp"
#include "support/homes.hpp"

namespace {

namespace workload = vms::workload;
using nas::cg_problem;
using block = cg_problem::block;
using products = cg_problem::products;

struct cg_class {
  int order;
  int nonzeros;
  double shift;
  double zeta;
};

constexpr std::array<cg_class, 3> classes{{{1400, 7, 10, 8.5971775078648},
                                           {7000, 8, 12, 10.362595087124},
                                           {14000, 11, 20, 17.130235054029}}};
constexpr int iterations = 15;
constexpr int steps = 25;
constexpr products at_start{.z_z = 1};

std::vector<block> split(int order, int parts) {
  std::vector<block> blocks;
  blocks.reserve(parts);
  for (int part = 0; part < parts; ++part) {
    blocks.push_back({order * part / parts, order * (part + 1) / parts});
  }
  return blocks;
}

template <class T>
using partial_sums = std::span<const vms::var<T>>;

template <class T>
T total(partial_sums<T> parts) {
  T sum{};
  for (const vms::var<T>& part : parts) sum = sum + part.get();
  return sum;
}

/// A block stands for its rows of every vector. Other blocks' rows are covered by the vars: each
/// step reads the results of the step before it, from all blocks.
products on_flow(cg_problem& problem, std::vector<block> blocks) {
  vms::flow program;
  const auto on_blocks = [&](auto step, const auto&... inputs) {
    std::vector<decltype(program.call(std::bind_front(step, block{}), inputs...))> parts;
    parts.reserve(blocks.size());
    for (block& rows : blocks) {
      const auto home = workload::blocked_home(std::ssize(parts), std::ssize(blocks));
      parts.push_back(
          program.call(std::bind_front(step, rows), inputs...,
                       home ? vms::inout(rows).at(vms::on_node(*home)) : vms::inout(rows)));
    }
    return parts;
  };
  const auto restart = [&](block rows, const products& last) {
    return problem.restart(rows, 1 / std::sqrt(last.z_z));
  };
  const auto multiply = [&](block rows, auto /*finished*/) { return problem.multiply(rows); };
  const auto advance = [&](block rows, partial_sums<double> r_r, partial_sums<double> p_q) {
    return problem.advance(rows, total(r_r) / total(p_q));
  };
  const auto turn = [&](block rows, partial_sums<double> next, partial_sums<double> r_r) {
    problem.turn(rows, total(next) / total(r_r));
  };
  const auto measure = [&](block rows, auto /*finished*/) { return problem.measure(rows); };

  vms::var<products> last = at_start;
  for (int iteration = 0; iteration < iterations; ++iteration) {
    auto r_r = on_blocks(restart, last);
    auto p_q = on_blocks(multiply, r_r);
    for (int step = 1; step < steps; ++step) {
      auto next = on_blocks(advance, r_r, p_q);
      p_q = on_blocks(multiply, on_blocks(turn, next, r_r));
      r_r = std::move(next);
    }
    last = program.call(total<products>, on_blocks(measure, on_blocks(advance, r_r, p_q)));
  }
  return last.get();
}

/// `sum_over(step)` calls `step` for every block, and adds up what it returns.
template <class SumOver>
products with_barriers(cg_problem& problem, SumOver sum_over) {
  products last = at_start;
  for (int iteration = 0; iteration < iterations; ++iteration) {
    double r_r =
        sum_over([&](block rows) { return problem.restart(rows, 1 / std::sqrt(last.z_z)); });
    for (int step = 1; step <= steps; ++step) {
      const double alpha = r_r / sum_over([&](block rows) { return problem.multiply(rows); });
      const double next = sum_over([&](block rows) { return problem.advance(rows, alpha); });
      if (step < steps) sum_over([&](block rows) { return problem.turn(rows, next / r_r), 0; });
      r_r = next;
    }
    last = sum_over([&](block rows) { return problem.measure(rows); });
  }
  return last;
}

#ifdef VMS_WITH_OPENMP
#pragma omp declare reduction(+ : products : omp_out = omp_out + omp_in)

template <class Step>
auto openmp_sum(const std::vector<block>& blocks, Step step) {
  decltype(step(block{})) sum{};
#pragma omp parallel for schedule(static) reduction(+ : sum) num_threads(blocks.size())
  for (const block& rows : blocks) sum = sum + step(rows);
  return sum;
}
#endif

#ifdef VMS_WITH_TBB
template <class Step>
auto tbb_sum(const std::vector<block>& blocks, Step step) {
  using result = decltype(step(block{}));
  const auto add = [&](const auto& part, result sum) {
    for (const block& rows : part) sum = sum + step(rows);
    return sum;
  };
  return tbb::parallel_reduce(tbb::blocked_range(blocks.begin(), blocks.end()), result{}, add,
                              std::plus<result>(), tbb::static_partitioner());
}
#endif

products on_peer([[maybe_unused]] const std::string& engine, cg_problem& problem,
                 const std::vector<block>& blocks) {
#ifdef VMS_WITH_TBB
  if (engine == "tbb") {
    return tbb::task_arena(static_cast<int>(blocks.size())).execute([&] {
      return with_barriers(problem, [&](auto step) { return tbb_sum(blocks, step); });
    });
  }
#endif
#ifdef VMS_WITH_OPENMP
  if (engine == "openmp") {
    return with_barriers(problem, [&](auto step) { return openmp_sum(blocks, step); });
  }
#endif
  return with_barriers(problem, [&](auto step) { return step({0, blocks.back().last}); });
}

std::string run(const workload::arguments& given) {
  const cg_class& size = nas::chosen_class(given, classes);
  const std::string engine = given.choice("engine", workload::engines());
  cg_problem problem(size.order, size.nonzeros, size.shift);
  products last;
  // Reads the machine, before the clock starts for any engine.
  const int threads = workload::thread_count();
  if (engine == "vms") {
    workload::timed_on_vms([&] { last = on_flow(problem, split(size.order, vms::core_count())); });
  } else {
    const std::vector<block> blocks = split(size.order, threads);
    workload::timed([&] { last = on_peer(engine, problem, blocks); });
  }
  const double zeta = size.shift + 1 / last.x_z;
  std::string result = fmt::format("zeta {:.13f}, residual {:.1e}", zeta, std::sqrt(last.residual));
  workload::verify(nas::agrees(zeta, size.zeta, 1e-10), result);
  return result;
}

}  // namespace

int main(int argc, char** argv) {
  return workload::main(argc, argv,
                        {"NAS CG, conjugate gradients on a sparse matrix, on a flow",
                         {nas::class_parameter(), nas::engine_parameter()},
                         run});
}
