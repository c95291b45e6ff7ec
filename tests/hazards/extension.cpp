#include <vms/parallel_for.hpp>

extern "C" VMS_API int sum_below(int end) {
  return vms::parallel_reduce(0, end, 0, std::identity(), std::plus<>());
}
