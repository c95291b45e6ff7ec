// The rows "invoke", "fork_join", "group" and "loop".
#include <algorithm>
#include <vector>

#include <vms/spawn.hpp>

#include "../row.hpp"

#ifdef VMS_WITH_TBB
#include <oneapi/tbb/parallel_for.h>
#include <oneapi/tbb/parallel_invoke.h>
#include <oneapi/tbb/task_arena.h>
#include <oneapi/tbb/task_group.h>
#endif

namespace vms::bench {
namespace {

/// fib(32) with no cut-off. An operation is one call that forks.
void fibonacci(trial& run, int (*fib)(int)) {
  constexpr double forks = 3'524'577;
  volatile int n = 32;
  run.measure(forks, [&] { check(fib(n) == 2'178'309, "fib(32)"); });
}

int by_invoke(int n) {
  if (n < 2) return n;
  int a = 0;
  int b = 0;
  parallel_invoke([&] { a = by_invoke(n - 1); }, [&] { b = by_invoke(n - 2); });
  return a + b;
}

int by_fork_join(int n) {
  if (n < 2) return n;
  const auto [a, b] =
      fork_join([&] { return by_fork_join(n - 1); }, [&] { return by_fork_join(n - 2); });
  return a + b;
}

/// The compiler may inline this into itself, and turn one call into a loop.
int by_optimised_calls(int n) {
  return n < 2 ? n : by_optimised_calls(n - 1) + by_optimised_calls(n - 2);
}

int by_group(int n) {
  if (n < 2) return n;
  int a = 0;
  task_group children;
  children.spawn([&] { a = by_group(n - 1); });
  const int b = by_group(n - 2);
  children.sync();
  return a + b;
}

/// Kept from being inlined into itself, which would remove most of the calls.
[[gnu::noinline]] int by_plain_calls(int n) {
  if (n < 2) return n;
  const int a = by_plain_calls(n - 1);
  int b = by_plain_calls(n - 2);
  asm volatile("" : "+r"(b));
  return a + b;
}

constexpr int loop_size = 4096;

/// An operation is one loop that adds 1 to each of 4,096 floats.
template <class Loop>
void repeat_loop(trial& run, Loop loop) {
  constexpr int repeats = 20'000;
  run.measure(repeats, [&] {
    std::vector<float> values(loop_size);
    for (int round = 0; round < repeats; ++round) loop(values.data());
    check(std::ranges::count(values, static_cast<float>(repeats)) == loop_size, "the loop's sums");
  });
}

void loop_on_vms(trial& run) {
  run.on_vms([&] {
    repeat_loop(run, [](float* values) {
      parallel_for(0, loop_size, [values](int at) { values[at] += 1; });
    });
  });
}

#ifdef VMS_WITH_TBB
int by_tbb_invoke(int n) {
  if (n < 2) return n;
  int a = 0;
  int b = 0;
  tbb::parallel_invoke([&] { a = by_tbb_invoke(n - 1); }, [&] { b = by_tbb_invoke(n - 2); });
  return a + b;
}

int by_tbb_group(int n) {
  if (n < 2) return n;
  int a = 0;
  tbb::task_group children;
  children.run([&] { a = by_tbb_group(n - 1); });
  const int b = by_tbb_group(n - 2);
  children.wait();
  return a + b;
}

template <int (*Fib)(int)>
void fibonacci_on_tbb(trial& run) {
  tbb::task_arena(run.cores()).execute([&] { fibonacci(run, Fib); });
}

void loop_on_tbb(trial& run) {
  tbb::task_arena(run.cores()).execute([&] {
    repeat_loop(run, [](float* values) {
      const auto piece = [values](const tbb::blocked_range<int>& range) {
        for (int at = range.begin(); at < range.end(); ++at) values[at] += 1;
      };
      tbb::parallel_for(tbb::blocked_range<int>(0, loop_size), piece, tbb::static_partitioner());
    });
  });
}
#endif

#ifdef VMS_WITH_OPENMP
void loop_on_openmp(trial& run) {
  repeat_loop(run, [threads = run.cores()](float* values) {
#pragma omp parallel for simd schedule(static) num_threads(threads)
    for (int at = 0; at < loop_size; ++at) values[at] += 1;
  });
}
#endif

template <int (*Fib)(int)>
void fibonacci_on_vms(trial& run) {
  run.on_vms([&] { fibonacci(run, Fib); });
}

const bool added =
    add_row({"invoke",
             &fibonacci_on_vms<&by_invoke>,
             {{"oneTBB", VMS_IF_TBB(&fibonacci_on_tbb<&by_tbb_invoke>)},
              {"plain-calls", [](trial& run) { fibonacci(run, &by_plain_calls); }}}}) &&
    add_row({"fork_join",
             &fibonacci_on_vms<&by_fork_join>,
             {{"oneTBB", VMS_IF_TBB(&fibonacci_on_tbb<&by_tbb_invoke>)},
              {"plain-calls", [](trial& run) { fibonacci(run, &by_plain_calls); }},
              {"optimised-calls", [](trial& run) { fibonacci(run, &by_optimised_calls); }}}}) &&
    add_row({"group",
             &fibonacci_on_vms<&by_group>,
             {{"oneTBB", VMS_IF_TBB(&fibonacci_on_tbb<&by_tbb_group>)}}}) &&
    add_row({"loop",
             &loop_on_vms,
             {{"oneTBB", VMS_IF_TBB(&loop_on_tbb)}, {"OpenMP", VMS_IF_OPENMP(&loop_on_openmp)}}});

}  // namespace
}  // namespace vms::bench
