#include "grids/row_loop.hpp"

#ifdef VMS_WITH_TBB
#include <oneapi/tbb/global_control.h>
#include <oneapi/tbb/parallel_for.h>
#endif

#include <algorithm>

#include <vms/iterate.hpp>
#include <vms/spawn.hpp>

#include "support/homes.hpp"

namespace vms::workload {
namespace {

void run_rows(const row_pass& pass, std::int64_t begin, std::int64_t end) {
  for (std::int64_t row = begin; row < end; ++row) pass.body(row + 1);
}

template <class RunPass>
void each_pass(const row_loop& loop, std::int64_t sweeps, RunPass run_pass) {
  for (std::int64_t sweep = 0; sweep < sweeps; ++sweep) std::ranges::for_each(loop, run_pass);
}

#ifdef VMS_WITH_TBB
template <class Grain>
void run_on_tbb(const std::vector<row_loop>& loops, std::int64_t sweeps, Grain grain) {
  using range = tbb::blocked_range<std::int64_t>;
  tbb::parallel_for(std::size_t{0}, loops.size(), [&](std::size_t which) {
    tbb::affinity_partitioner partitioner;
    each_pass(loops[which], sweeps, [&](const row_pass& pass) {
      const auto body = [&](const range& rows) { run_rows(pass, rows.begin(), rows.end()); };
      tbb::parallel_for(range(0, pass.rows, grain(pass)), body, partitioner);
    });
  });
}
#endif

#ifdef VMS_WITH_OPENMP
// The loops share each barrier.
void run_on_openmp(const std::vector<row_loop>& loops, std::int64_t sweeps, int threads) {
#pragma omp parallel num_threads(threads)
  for (std::size_t step = 0; step < sweeps * loops.front().size(); ++step) {
    for (const row_loop& loop : loops) {
      const row_pass& pass = loop[step % loop.size()];
#pragma omp for schedule(static) nowait
      for (std::int64_t row = 1; row <= pass.rows; ++row) pass.body(row);
    }
#pragma omp barrier
  }
}
#endif

}  // namespace

std::vector<parameter> row_loop_runner::parameters(std::vector<parameter> own) {
  own.push_back({"sync", "iterates", "iterates or barriers; the peers always use barriers"});
  own.push_back({"tile", "32768", "points in a tile, which is made of whole rows"});
  own.push_back({"window", "4", "sweeps that pass over a tile while it is in the cache"});
  own.push_back({"engine", "vms", "vms, sequential, tbb or openmp"});
  return own;
}

row_loop_runner::row_loop_runner(const arguments& given)
    : engine_(given.choice("engine", engines())),
      barriers_(given.choice("sync", {"iterates", "barriers"}) == "barriers"),
      points_per_tile_(given.integer("tile", 1, 1 << 30)),
      window_(static_cast<int>(given.integer("window", 1, 64))) {}

std::int64_t row_loop_runner::rows_per_tile(const row_pass& pass) const {
  return std::max<std::int64_t>(1, points_per_tile_ / pass.rows);
}

void row_loop_runner::run_in_sequence(const row_loop& loop, std::int64_t sweeps) {
  each_pass(loop, sweeps, [](const row_pass& pass) { run_rows(pass, 0, pass.rows); });
}

void row_loop_runner::run_with_iterates(const row_loop& loop, std::int64_t sweeps) const {
  iterate tiled(window_);
  std::vector<iterate::phase<1>> phases;
  for (const row_pass& pass : loop) {
    const auto body = [&pass](const tile<1>& rows) { run_rows(pass, rows.begin[0], rows.end[0]); };
    phase_options<1> options;
    if (has_homes()) {
      options.home_node = [&pass](const tile<1>& rows) {
        return *blocked_home((rows.begin[0] + rows.end[0]) / 2, pass.rows);
      };
    }
    phases.push_back(tiled.add(tiling<1>({pass.rows}, {rows_per_tile(pass)}), body, options));
  }
  for (std::size_t next = 1; next < phases.size(); ++next) {
    tiled.precede(phases[next - 1], phases[next], stencil::box(2));
  }
  tiled.carry(phases.back(), phases.front(), stencil::box(2));
  tiled.run(sweeps);
}

void row_loop_runner::run_with_barriers(const row_loop& loop, std::int64_t sweeps) const {
  each_pass(loop, sweeps, [&](const row_pass& pass) {
    const std::int64_t rows = rows_per_tile(pass);
    parallel_for(std::int64_t{0}, (pass.rows + rows - 1) / rows, [&](std::int64_t block) {
      run_rows(pass, block * rows, std::min(block * rows + rows, pass.rows));
    });
  });
}

void row_loop_runner::run(const std::vector<row_loop>& loops, std::int64_t sweeps) const {
  if (engine_ == "vms") {
    timed_on_vms([&] {
      task_group solvers;
      for (const row_loop& loop : loops) {
        solvers.spawn(
            [&] { barriers_ ? run_with_barriers(loop, sweeps) : run_with_iterates(loop, sweeps); });
      }
      solvers.sync();
    });
  } else if (engine_ == "sequential") {
    for (const row_loop& loop : loops) timed([&] { run_in_sequence(loop, sweeps); });
  }
#ifdef VMS_WITH_TBB
  if (engine_ == "tbb") {
    const tbb::global_control limit(tbb::global_control::max_allowed_parallelism, thread_count());
    const auto grain = [this](const row_pass& pass) { return rows_per_tile(pass); };
    timed([&] { run_on_tbb(loops, sweeps, grain); });
  }
#endif
#ifdef VMS_WITH_OPENMP
  if (engine_ == "openmp") {
    timed([&, threads = thread_count()] { run_on_openmp(loops, sweeps, threads); });
  }
#endif
}

}  // namespace vms::workload
