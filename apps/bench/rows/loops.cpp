// Loops as programs have them: short, uneven, repeated over the same data, and called from `main`.
// An operation is one loop.
#include <algorithm>
#include <numeric>

#include <vms/parallel_for.hpp>

#include "../row.hpp"
#include "../work.hpp"

#ifdef VMS_WITH_TBB
#include <tbb/parallel_for.h>
#include <tbb/task_arena.h>
#endif

namespace vms::bench {
namespace {

/// `shape(run, loop)` times its calls of `loop(count, body)`. A peer uses a static partition where
/// the work is even, and its best dynamic one where it is not.
template <bool IsEven, class Shape>
bool add_loop(const std::string& name, bool from_main, Shape shape) {
  const auto on_vms = [=](trial& run) {
    const auto all = [&] {
      shape(run, [](int count, const auto& body) { parallel_for(0, count, body); });
    };
    from_main ? run.beside_vms(all) : run.on_vms(all);
  };
#ifdef VMS_WITH_TBB
  const auto on_tbb = [=](trial& run) {
    tbb::task_arena(run.cores()).execute([&] {
      shape(run, [](int count, const auto& body) {
        const auto piece = [&](const tbb::blocked_range<int>& range) {
          for (int at = range.begin(), end = range.end(); at < end; ++at) body(at);
        };
        using partitioner =
            std::conditional_t<IsEven, tbb::static_partitioner, tbb::auto_partitioner>;
        tbb::parallel_for(tbb::blocked_range<int>(0, count), piece, partitioner());
      });
    });
  };
#endif
#ifdef VMS_WITH_OPENMP
  const auto on_openmp = [=](trial& run) {
    shape(run, [threads = run.cores()](int count, const auto& body) {
      if constexpr (IsEven) {
#pragma omp parallel for schedule(static) num_threads(threads)
        for (int at = 0; at < count; ++at) body(at);
      } else {
#pragma omp parallel for schedule(dynamic, 64) num_threads(threads)
        for (int at = 0; at < count; ++at) body(at);
      }
    });
  };
#endif
  return add_row({name,
                  on_vms,
                  {{"oneTBB", VMS_IF_TBB(on_tbb)}, {"OpenMP", VMS_IF_OPENMP(on_openmp)}},
                  false});
}

/// Loops of 64 iterations that take `loop_ns` in all, each after `serial_ns` of other work.
auto even_loops(int loop_ns, int serial_ns = 0) {
  return [=](trial& run, auto loop) {
    constexpr int count = 64;
    const int repeats = 20'000'000 / (loop_ns + serial_ns + 1000);
    const int steps = steps_in(loop_ns / count);
    const int serial_steps = steps_in(serial_ns);
    alignas(128) std::array<std::uint64_t, count> values{};
    run.measure(repeats, [&] {
      values = {};
      for (int round = 0; round < repeats; ++round) {
        work(1, serial_steps);
        loop(count, [cells = values.data(), steps](int at) { cells[at] = work(cells[at], steps); });
      }
    });
    check(std::ranges::count(values, work(0, steps * repeats)) == count, "the loops' values");
  };
}

/// A loop of 8 iterations, each of which is a loop of 64 that takes 4 us.
constexpr auto nested_loops = [](trial& run, auto loop) {
  static constexpr int outer = 8;
  static constexpr int inner = 64;
  constexpr int repeats = 600;
  const int steps = steps_in(4000 / inner);
  alignas(128) std::array<std::uint64_t, std::size_t{outer} * inner> values{};
  run.measure(repeats, [&] {
    values = {};
    for (int round = 0; round < repeats; ++round) {
      loop(outer, [&](int row) {
        loop(inner,
             [cells = &values[row * inner], steps](int at) { cells[at] = work(cells[at], steps); });
      });
    }
  });
  check(std::ranges::count(values, work(0, steps * repeats)) == outer * inner, "the nested values");
};

/// 100,000 iterations, of which only the last 3,000 have work, 2 us each.
constexpr auto skewed_loop = [](trial& run, auto loop) {
  static constexpr int count = 100'000;
  static constexpr int heavy = 3000;
  constexpr int repeats = 5;
  const int steps = steps_in(2000);
  std::vector<std::uint64_t> values(heavy);
  run.measure(repeats, [&] {
    std::ranges::fill(values, 0);
    for (int round = 0; round < repeats; ++round) {
      loop(count, [cells = values.data(), steps](int at) {
        if (const int cell = at - (count - heavy); cell >= 0)
          cells[cell] = work(cells[cell], steps);
      });
    }
  });
  check(std::ranges::count(values, work(0, steps * repeats)) == heavy, "the heavy iterations");
};

/// A three-point stencil between two arrays of 300 KiB.
constexpr auto stencil_loop = [](trial& run, auto loop) {
  static constexpr int count = 38'400;
  constexpr int repeats = 2000;
  const auto sweep_all = [](auto each) {
    std::vector<double> from(count + 2);
    std::iota(from.begin(), from.end(), 0);
    from[count / 2] = 0;
    std::vector<double> to = from;
    for (int round = 0; round < repeats; ++round) {
      each(count, [old = from.data(), fresh = to.data()](int at) {
        fresh[at + 1] = (old[at] + old[at + 1] + old[at + 2]) * (1.0 / 3);
      });
      from.swap(to);
    }
    return from;
  };
  static const std::vector<double> expected = sweep_all([](int size, const auto& body) {
    for (int at = 0; at < size; ++at) body(at);
  });
  run.measure(repeats, [&] { check(sweep_all(loop) == expected, "the stencil's values"); });
};

const bool added = [] {
  for (const int length : {250, 1000, 4000, 16'000, 64'000}) {
    add_loop<true>(sized("loop-main", length), true, even_loops(length));
    add_loop<true>(sized("loop-vp", length), false, even_loops(length));
  }
  return add_loop<true>("loop-gaps", true, even_loops(120'000, 190'000)) &&
         add_loop<true>("loop-nested", true, nested_loops) &&
         add_loop<false>("loop-skewed", true, skewed_loop) &&
         add_loop<true>("loop-stencil", true, stencil_loop);
}();

}  // namespace
}  // namespace vms::bench
