#include "sweeps/sweeper.hpp"

#include <fmt/format.h>
#include <unistd.h>

#ifdef VMS_WITH_TBB
#include <oneapi/tbb/global_control.h>
#include <oneapi/tbb/parallel_for.h>
#endif

#include <algorithm>
#include <cstdlib>

#include <vms/spawn.hpp>
#include <vms/vp.hpp>

namespace vms::workload {
namespace {

constexpr std::int64_t tasks_for_a_core = 8;

/// `each_row(body)` calls the body for every row.
template <class EachRow>
void run_loops(const sweep_plan& plan, std::int64_t sweeps, EachRow each_row) {
  each_row(plan.fill);
  timed([&] {
    for (std::int64_t sweep = 0; sweep < sweeps; ++sweep) {
      each_row([&](std::int64_t row) { plan.step(sweep, row); });
    }
  });
}

}  // namespace

std::vector<parameter> sweeper::parameters(std::vector<parameter> own, const char* sweeps,
                                           const char* construct) {
  own.push_back({"sweeps", sweeps, "sweeps"});
  own.push_back({"placement", "first-touch", "first-touch, one-node, interleaved or blocked"});
  own.push_back({"construct", construct, "loop, or tasks that have their data's node as a home"});
  own.push_back({"engine", "vms", "vms, sequential, tbb or openmp; the others always use a loop"});
  return own;
}

sweeper::sweeper(const arguments& given)
    : engine_(given.choice("engine", engines())),
      placement_(given.choice("placement", {"first-touch", "one-node", "interleaved", "blocked"})),
      as_tasks_(given.choice("construct", {"loop", "tasks"}) == "tasks"),
      sweeps_(given.integer("sweeps", 1, 1'000'000)) {
  if (placement_ == "one-node") resource_ = numa_resource::on_node(0);
  if (placement_ == "interleaved") resource_ = numa_resource::interleaved();
  if (placement_ == "blocked") resource_ = numa_resource::blocked();
}

void* sweeper::allocate_bytes(std::size_t bytes) {
  const auto memory = static_cast<std::size_t>(sysconf(_SC_PHYS_PAGES) * sysconf(_SC_PAGESIZE));
  if ((allocated_ += bytes) > memory) throw std::bad_alloc();
  if (resource_) {
    const auto give_back = [this, bytes](void* block) { resource_->deallocate(block, bytes); };
    return owned_.emplace_back(resource_->allocate(bytes), give_back).get();
  }
  if (!owned_.emplace_back(std::malloc(bytes + 1), &std::free)) throw std::bad_alloc();
  return owned_.back().get();
}

std::optional<int> sweeper::home_of(std::int64_t row, std::int64_t rows, int toucher) const {
  if (node_count() == 1 || placement_ == "interleaved") return std::nullopt;
  if (placement_ == "blocked") return static_cast<int>(row * node_count() / rows);
  return placement_ == "one-node" ? 0 : toucher;
}

void sweeper::run_as_tasks(const sweep_plan& plan) const {
  const std::int64_t count = std::min(plan.rows, tasks_for_a_core * core_count());
  const auto start_of = [&](std::int64_t task) { return plan.rows * task / count; };
  std::vector<task_attributes> attributes(count);
  parallel_for(0, count, [&](std::int64_t task) {
    for (std::int64_t row = start_of(task); row < start_of(task + 1); ++row) plan.fill(row);
    attributes[task].home_node = home_of(start_of(task), plan.rows, this_vp::node());
  });
  timed([&] {
    for (std::int64_t sweep = 0; sweep < sweeps_; ++sweep) {
      task_group group;
      for (std::int64_t task = 0; task < count; ++task) {
        group.spawn(attributes[task], [&, first = start_of(task), last = start_of(task + 1)] {
          for (std::int64_t row = first; row < last; ++row) plan.step(sweep, row);
        });
      }
      group.sync();
    }
  });
}

void sweeper::run(const sweep_plan& plan) const {
  if (engine_ == "vms") {
    vms::run([&] {
      if (as_tasks_) return run_as_tasks(plan);
      run_loops(plan, sweeps_, [&](const auto& body) { parallel_for(0, plan.rows, body); });
    });
  } else if (engine_ == "sequential") {
    run_loops(plan, sweeps_, [&](const auto& body) {
      for (std::int64_t row = 0; row < plan.rows; ++row) body(row);
    });
  }
#ifdef VMS_WITH_TBB
  if (engine_ == "tbb") {
    const tbb::global_control limit(tbb::global_control::max_allowed_parallelism, thread_count());
    tbb::affinity_partitioner partitioner;
    run_loops(plan, sweeps_, [&](const auto& body) {
      tbb::parallel_for(std::int64_t{0}, plan.rows, body, partitioner);
    });
  }
#endif
#ifdef VMS_WITH_OPENMP
  if (engine_ == "openmp") {
    run_loops(plan, sweeps_, [&, threads = thread_count()](const auto& body) {
#pragma omp parallel for schedule(static) num_threads(threads)
      for (std::int64_t row = 0; row < plan.rows; ++row) body(row);
    });
  }
#endif
}

std::string sweeper::rate(double bytes_in_a_sweep) const {
  const double bytes = bytes_in_a_sweep * static_cast<double>(sweeps_);
  return fmt::format("{:.1f} GB/s", bytes / std::max(timed_seconds(), 1e-9) / 1e9);
}

}  // namespace vms::workload
