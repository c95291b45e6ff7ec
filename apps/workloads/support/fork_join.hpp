// Lets a divide-and-conquer kernel be written once, and run by VMS, in sequence, or by a peer.
#pragma once

#ifdef VMS_WITH_TBB
#include <oneapi/tbb/global_control.h>
#include <oneapi/tbb/parallel_invoke.h>
#endif

#include <string>
#include <type_traits>
#include <utility>

#include <vms/spawn.hpp>

#include "support/workload.hpp"

namespace vms::workload {

inline parameter engine_parameter() { return {"engine", "vms", "vms, sequential, tbb or openmp"}; }

/// Has `both(first, second)` make two calls that return nothing, and returns what these return.
template <class First, class Second, class Both>
auto with_results(First& first, Second& second, Both both) {
  if constexpr (std::is_void_v<std::invoke_result_t<First&>>) {
    both(first, second);
  } else {
    std::pair<std::invoke_result_t<First&>, std::invoke_result_t<Second&>> results;
    both([&] { results.first = first(); }, [&] { results.second = second(); });
    return results;
  }
}

/// Each of these makes two calls, perhaps in parallel, and returns their results if they have any.
/// Only VMS has a use for their weights.
inline constexpr auto fork_in_sequence = [](double, auto first, double, auto second) {
  return with_results(first, second, [](auto&& one, auto&& other) { one(), other(); });
};

inline constexpr auto fork_on_vms = [](auto first_weight, auto first, auto second_weight,
                                       auto second) {
  return fork_join(weighted(first_weight, std::move(first)),
                   weighted(second_weight, std::move(second)));
};

#ifdef VMS_WITH_OPENMP
template <class First, class Second>
void fork_on_openmp(First& first, Second& second) {
#pragma omp task default(shared)
  second();
  first();
#pragma omp taskwait
}
#endif

/// Times `kernel(fork)` with the fork of the engine that `given` names.
template <class Kernel>
void timed_fork_join(const arguments& given, Kernel kernel) {
  const std::string engine = given.choice("engine", engines());
  if (engine == "vms") timed_on_vms([&] { kernel(fork_on_vms); });
  if (engine == "sequential") timed([&] { kernel(fork_in_sequence); });
#ifdef VMS_WITH_TBB
  if (engine == "tbb") {
    const tbb::global_control limit(tbb::global_control::max_allowed_parallelism, thread_count());
    timed([&] {
      kernel([](double, auto first, double, auto second) {
        return with_results(first, second,
                            [](auto&& one, auto&& other) { tbb::parallel_invoke(other, one); });
      });
    });
  }
#endif
#ifdef VMS_WITH_OPENMP
  if (engine == "openmp") {
    timed([&, threads = thread_count()] {
#pragma omp parallel num_threads(threads)
#pragma omp single
      kernel([](double, auto first, double, auto second) {
        return with_results(first, second,
                            [](auto&& one, auto&& other) { fork_on_openmp(one, other); });
      });
    });
  }
#endif
}

}  // namespace vms::workload
