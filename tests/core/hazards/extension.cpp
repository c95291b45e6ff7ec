#include <cstdlib>

#include <vms/parallel_for.hpp>

extern "C" VMS_API int sum_below(int end) {
  return vms::parallel_reduce(0, end, 0, std::identity(), std::plus<>());
}

// This runs inside dlopen, which holds the dynamic loader's lock.
const int early_sum = std::getenv("IN_STATIC_CONSTRUCTOR") != nullptr ? sum_below(100) : 0;
