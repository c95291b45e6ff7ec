// Tasks in everyday patterns. An operation is one task.
#include <algorithm>
#include <numeric>

#include <vms/flow.hpp>
#include <vms/future.hpp>
#include <vms/task_group.hpp>

#include "../row.hpp"
#include "../work.hpp"

#ifdef VMS_WITH_TBB
#include <tbb/task_arena.h>
#include <tbb/task_group.h>
#endif

namespace vms::bench {
namespace {

#ifdef VMS_WITH_TBB
struct tbb_group : tbb::task_group {
  template <class F>
  void spawn(F&& fn) {
    run(std::forward<F>(fn));
  }
  void sync() { wait(); }
};
#endif

/// Adds up the numbers from `first`, in a tree with ten children at each node.
template <class Group>
std::int64_t sum_tree(std::int64_t first, std::int64_t count) {
  if (count == 1) return first;
  std::array<std::int64_t, 10> sums{};
  Group children;
  for (std::int64_t& sum : sums) {
    children.spawn([&sum, first, count] { sum = sum_tree<Group>(first, count / 10); });
    first += count / 10;
  }
  children.sync();
  return std::accumulate(sums.begin(), sums.end(), std::int64_t{0});
}

template <class Group>
void tree(trial& run) {
  run.measure(1'111'110,
              [] { check(sum_tree<Group>(0, 1'000'000) == 499'999'500'000, "the tree's sum"); });
}

template <class Group>
void producer(trial& run, int task_ns) {
  const int steps = steps_in(task_ns);
  std::vector<std::uint64_t> results(20'000'000 / (task_ns + 100));
  run.measure(static_cast<double>(results.size()), [&] {
    std::ranges::fill(results, 0);
    Group children;
    for (std::uint64_t& each : results) children.spawn([&each, steps] { each = work(1, steps); });
    children.sync();
  });
  check(std::ranges::count(results, work(1, steps)) == std::ssize(results), "the tasks' results");
}

struct alignas(64) cell {
  std::uint64_t value = 1;
};
constexpr int width = 16;

/// Calls `submit(out, left, middle, right, steps)` for each cell of each sweep.
template <class Submit>
void sweep(std::vector<cell>& cells, int sweeps, int steps, Submit submit) {
  for (int round = 0; round < sweeps; ++round) {
    const cell* const from = cells.data() + round % 2 * (width + 2);
    cell* const to = cells.data() + (round + 1) % 2 * (width + 2);
    for (int at = 1; at <= width; ++at)
      submit(to + at, from + at - 1, from + at, from + at + 1, steps);
  }
}

void relax(cell* to, const cell* left, const cell* middle, const cell* right, int steps) {
  to->value = work(left->value + 2 * middle->value + 4 * right->value, steps);
}

void stencil(trial& run, int task_ns,
             const std::function<void(std::vector<cell>&, int, int)>& all) {
  const int steps = steps_in(task_ns);
  const int sweeps = 20'000'000 / width / (task_ns + 1000);
  std::vector<cell> cells;
  run.measure(sweeps * width, [&] {
    cells.assign(2 * (width + 2), {});
    all(cells, sweeps, steps);
  });
  std::vector<cell> expected(cells.size());
  sweep(expected, sweeps, steps, relax);
  check(std::ranges::equal(cells, expected, {}, &cell::value, &cell::value), "the stencil's cells");
}

void stencil_on_flow(std::vector<cell>& cells, int sweeps, int length) {
  flow program;
  sweep(cells, sweeps, length,
        [&](cell* to, const cell* left, const cell* middle, const cell* right, int steps) {
          program.task([=] { relax(to, left, middle, right, steps); }, in(*left), in(*middle),
                       in(*right), out(*to));
        });
  program.wait();
}

#ifdef VMS_WITH_OPENMP
void relax_as_task(cell* to, const cell* left, const cell* middle, const cell* right, int steps) {
#pragma omp task depend(in : *left, *middle, *right) depend(out : *to)
  relax(to, left, middle, right, steps);
}

void stencil_on_openmp(trial& run, int task_ns) {
  stencil(run, task_ns, [&](std::vector<cell>& cells, int sweeps, int steps) {
#pragma omp parallel num_threads(run.cores())
#pragma omp single
    sweep(cells, sweeps, steps, relax_as_task);
  });
}
#endif

int by_async(int n) {
  if (n < 2) return n;
  future<int> first = async(by_async, n - 1);
  const int second = by_async(n - 2);
  return first.get() + second;
}

const bool added = [] {
  for (const int length : task_lengths) {
    add_row({sized("producer", length),
             [=](trial& run) { run.on_vms([&] { producer<task_group>(run, length); }); },
             {{"oneTBB", VMS_IF_TBB([=](trial& run) {
                 tbb::task_arena(run.cores()).execute([&] { producer<tbb_group>(run, length); });
               })}},
             false});
    add_row({sized("flow", length),
             [=](trial& run) { run.on_vms([&] { stencil(run, length, stencil_on_flow); }); },
             {{"OpenMP", VMS_IF_OPENMP([=](trial& run) { stencil_on_openmp(run, length); })}},
             false});
  }
  return add_row({"tree",
                  [](trial& run) { run.on_vms([&] { tree<task_group>(run); }); },
                  {{"oneTBB", VMS_IF_TBB([](trial& run) {
                      tbb::task_arena(run.cores()).execute([&] { tree<tbb_group>(run); });
                    })}},
                  false}) &&
         add_row({"async",
                  [](trial& run) {
                    run.on_vms([&] {
                      run.measure(196'417, [] { check(by_async(26) == 121'393, "fib(26)"); });
                    });
                  },
                  {go_peer("everyday", "async")},
                  false});
}();

}  // namespace
}  // namespace vms::bench
