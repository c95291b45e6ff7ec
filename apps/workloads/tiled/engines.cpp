#include "tiled/engines.hpp"

#include <cblas.h>
#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>
#include <deque>
#include <memory>
#include <optional>
#include <stdexcept>

#include <vms/graph.hpp>
#include <vms/parallel_invoke.hpp>

#include "support/homes.hpp"

#ifdef VMS_WITH_TBB
#include <tbb/flow_graph.h>
#include <tbb/parallel_invoke.h>
#endif
#ifdef VMS_WITH_STARPU
#include <starpu.h>
#endif

/// Ends OpenBLAS's idle threads, beside which the simulator cannot watch memory.
extern "C" [[gnu::weak]] int blas_thread_shutdown_();

namespace vms::workload {
namespace {

template <class Visit>
void visit_call(const tiled_algorithm& algorithm, int row, int column, int step, Visit& visit) {
  const kernel_call call{static_cast<std::int16_t>(row), static_cast<std::int16_t>(column),
                         static_cast<std::int16_t>(step)};
  const footprint data = algorithm.data_of(call);
  if (data.updated.size() != 0) visit(call, data.read, data.updated);
}

/// Neighbouring calls share a tile, which suits sequential code and a graph.
template <class Visit>
void down_column(const tiled_algorithm& algorithm, int column, Visit visit) {
  for (int row = 0, tiles = algorithm.tiles(); row < tiles; ++row) {
    for (int step = 0; step <= std::min(row, column); ++step) {
      visit_call(algorithm, row, column, step, visit);
    }
  }
}

/// Neighbouring calls are independent, which suits a runtime that runs tasks as they are submitted.
template <class Visit>
void step_by_step(const tiled_algorithm& algorithm, Visit visit) {
  const int tiles = algorithm.tiles();
  for (int step = 0; step < tiles; ++step) {
    for (int column = step; column < tiles; ++column) {
      for (int row = step; row < tiles; ++row) visit_call(algorithm, row, column, step, visit);
    }
  }
}

/// A call's home is that of the row of tiles that it updates.
template <class Graph, class Work>
typename Graph::node add_call(Graph& to, const Work& work, int row) {
  if constexpr (std::is_same_v<Graph, graph>) {
    if (has_homes()) return to.add({.home_node = cyclic_home(row)}, work);
  }
  return to.add(work);
}

/// A graph of the calls in the columns from `column` on, which it moves past those that it took.
template <class Graph>
std::unique_ptr<Graph> build_stage(tiled_algorithm& algorithm, int& column) {
  constexpr std::size_t enough_calls = 16384;
  auto made = std::make_unique<Graph>();
  std::vector<std::optional<typename Graph::node>> last_update(algorithm.data_count());
  const auto add = [&](kernel_call call, const data_list& read, const data_list& updated) {
    const auto node = add_call(
        *made, [&algorithm, call] { algorithm.run(call); }, call.row);
    for (const data_list* data : {&read, &updated}) {
      for (const int datum : *data) {
        if (last_update[datum]) made->precede(*last_update[datum], node);
      }
    }
    for (const int datum : updated) last_update[datum] = node;
  };
  while (column < algorithm.tiles() && made->size() < enough_calls) {
    down_column(algorithm, column++, add);
  }
  return made;
}

/// Small tiles make so many calls that one graph would keep all but one core waiting for it. So
/// each stage runs while the next is built.
template <class Graph, class Fork>
void run_in_stages(tiled_algorithm& algorithm, Fork fork) {
  int column = 0;
  std::unique_ptr<Graph> next = build_stage<Graph>(algorithm, column);
  while (column < algorithm.tiles()) {
    const std::unique_ptr<Graph> built = std::move(next);
    fork([&] { built->run(); }, [&] { next = build_stage<Graph>(algorithm, column); });
  }
  next->run();
}

void on_vms(tiled_algorithm& algorithm) {
  timed_on_vms([&] {
    run_in_stages<graph>(algorithm, [](auto run, auto build) { parallel_invoke(run, build); });
  });
}

void in_sequence(tiled_algorithm& algorithm) {
  timed([&] {
    for (int column = 0; column < algorithm.tiles(); ++column) {
      down_column(algorithm, column, [&](kernel_call call, const data_list&, const data_list&) {
        algorithm.run(call);
      });
    }
  });
}

#ifdef VMS_WITH_TBB
class tbb_graph {
 public:
  using node = std::size_t;

  template <class Work>
  node add(Work work) {
    nodes_.emplace_back(graph_, [work](tbb::flow::continue_msg) { work(); });
    is_root_.push_back(true);
    return size() - 1;
  }
  void precede(node before, node after) {
    tbb::flow::make_edge(nodes_[before], nodes_[after]);
    is_root_[after] = false;
  }
  [[nodiscard]] std::size_t size() const { return is_root_.size(); }

  void run() {
    for (node each = 0; each < size(); ++each) {
      if (is_root_[each]) nodes_[each].try_put({});
    }
    graph_.wait_for_all();
  }

 private:
  tbb::flow::graph graph_;
  std::deque<tbb::flow::continue_node<tbb::flow::continue_msg>> nodes_;
  std::vector<bool> is_root_;
};

void on_tbb(tiled_algorithm& algorithm) {
  tbb::task_arena arena(thread_count());
  const auto fork = [](auto run, auto build) { tbb::parallel_invoke(build, run); };
  timed([&] { arena.execute([&] { run_in_stages<tbb_graph>(algorithm, fork); }); });
}
#endif

#ifdef VMS_WITH_OPENMP
void on_openmp(tiled_algorithm& algorithm) {
  std::vector<char> data(algorithm.data_count());
  const auto spawn = [&](kernel_call call, const data_list& read, const data_list& updated) {
    tiled_algorithm* const shared = &algorithm;
    // clang-format off
#pragma omp task firstprivate(shared, call) \
    depend(iterator(at = 0 : read.size()), in : data.data()[read.begin()[at]]) \
    depend(iterator(at = 0 : updated.size()), inout : data.data()[updated.begin()[at]])
    // clang-format on
    shared->run(call);
  };
  const int threads = thread_count();
  timed([&] {
#pragma omp parallel num_threads(threads)
#pragma omp single
    step_by_step(algorithm, spawn);
  });
}
#endif

#ifdef VMS_WITH_STARPU
void on_starpu(tiled_algorithm& algorithm) {
  starpu_conf configuration{};
  starpu_conf_init(&configuration);
  configuration.ncpus = thread_count();
  configuration.ncuda = configuration.nopencl = 0;
  if (starpu_init(&configuration) != 0) throw std::runtime_error("StarPU did not start");

  // The tiles never leave main memory, so their handles carry dependences and nothing else.
  std::vector<starpu_data_handle_t> handles(algorithm.data_count());
  for (starpu_data_handle_t& handle : handles) starpu_void_data_register(&handle);
  struct job {
    tiled_algorithm* algorithm;
    kernel_call call;
  };
  std::deque<job> jobs;
  starpu_codelet codelet{};
  starpu_codelet_init(&codelet);
  codelet.nbuffers = STARPU_VARIABLE_NBUFFERS;
  codelet.cpu_funcs[0] = [](void** /*buffers*/, void* argument) {
    const job& given = *static_cast<job*>(argument);
    given.algorithm->run(given.call);
  };
  const auto submit = [&](kernel_call call, const data_list& read, const data_list& updated) {
    starpu_task* const task = starpu_task_create();
    task->cl = &codelet;
    task->cl_arg = &jobs.emplace_back(job{&algorithm, call});
    for (const data_list* data : {&read, &updated}) {
      for (const int datum : *data) {
        task->modes[task->nbuffers] = data == &read ? STARPU_R : STARPU_RW;
        task->handles[task->nbuffers++] = handles[datum];
      }
    }
    if (starpu_task_submit(task) != 0) throw std::runtime_error("StarPU refused a task");
  };
  timed([&] {
    step_by_step(algorithm, submit);
    starpu_task_wait_for_all();
  });
  for (starpu_data_handle_t handle : handles) starpu_data_unregister(handle);
  starpu_shutdown();
}
#endif

std::vector<std::string> tiled_engines() {
  std::vector<std::string> names = engines();
#ifdef VMS_WITH_STARPU
  names.emplace_back("starpu");
#endif
  return names;
}

}  // namespace

std::vector<parameter> tiling_parameters() {
  return {{"n", "2048", "the order of a random matrix"},
          {"tile", "128", "the side of a tile"},
          {"engine", "vms", fmt::format("one of {}", fmt::join(tiled_engines(), ", "))}};
}

tiled_matrix matrix_for(const arguments& given, int order) {
  constexpr int most_tiles = 256;
  const int least = (order + most_tiles - 1) / most_tiles;
  return {order, static_cast<int>(given.integer("tile", least, largest_order))};
}

void factorise(tiled_algorithm& algorithm, const arguments& given) {
  const std::string engine = given.choice("engine", tiled_engines());
  openblas_set_num_threads(1);
  if (blas_thread_shutdown_ != nullptr) blas_thread_shutdown_();
  if (engine == "sequential") return in_sequence(algorithm);
  // OpenBLAS's serial build hands out its work buffers without a lock.
  if (openblas_get_parallel() == OPENBLAS_SEQUENTIAL && thread_count() > 1) {
    throw std::runtime_error(
        "this OpenBLAS is a serial build, which gives wrong results when several threads call it; "
        "install its pthread build (libopenblas0-pthread on Debian), or run on one core");
  }
#ifdef VMS_WITH_TBB
  if (engine == "tbb") return on_tbb(algorithm);
#endif
#ifdef VMS_WITH_OPENMP
  if (engine == "openmp") return on_openmp(algorithm);
#endif
#ifdef VMS_WITH_STARPU
  if (engine == "starpu") return on_starpu(algorithm);
#endif
  on_vms(algorithm);
}

}  // namespace vms::workload
