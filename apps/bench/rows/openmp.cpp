// One OpenMP program, built once by GCC, on VMS's stand-in for libgomp and on the two runtimes.
#include <functional>
#include <string>

#include "../row.hpp"

#ifdef VMS_OPENMP_PROGRAM
namespace vms::bench {
namespace {

std::function<void(trial&)> run_shape(const std::string& shape, const std::string& runtime) {
  if (runtime.empty()) return nullptr;
  return [=](trial& timed) {
    timed.record_from(
        {VMS_OPENMP_PROGRAM, shape},
        {"LD_PRELOAD=" + runtime, "OMP_NUM_THREADS=" + std::to_string(timed.cores())});
  };
}

const bool added = [] {
  for (const std::string shape :
       {"region", "reduction", "barrier", "single", "critical", "ordered", "static", "dynamic",
        "guided", "fib", "producer", "depend", "stencil"}) {
    add_row({"omp-" + shape,
             run_shape(shape, VMS_GOMP),
             {{"libgomp", run_shape(shape, "libgomp.so.1")},
              {"libomp", run_shape(shape, VMS_LLVM_OPENMP)}},
             false});
  }
  return true;
}();

}  // namespace
}  // namespace vms::bench
#endif
