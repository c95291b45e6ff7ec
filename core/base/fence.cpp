#include "base/fence.hpp"

#include <linux/membarrier.h>
#include <sys/syscall.h>
#include <unistd.h>

#include "base/sanitizers.hpp"

namespace vms::core {

bool enable_heavy_fence() noexcept {
  // ThreadSanitizer cannot see what membarrier orders.
  return !core_has_tsan &&
         syscall(SYS_membarrier, MEMBARRIER_CMD_REGISTER_PRIVATE_EXPEDITED, 0, 0) == 0 &&
         syscall(SYS_membarrier, MEMBARRIER_CMD_PRIVATE_EXPEDITED, 0, 0) == 0;
}

void heavy_fence() noexcept {
  full_fence();
  if constexpr (!core_has_tsan) syscall(SYS_membarrier, MEMBARRIER_CMD_PRIVATE_EXPEDITED, 0, 0);
}

void full_fence() noexcept {
#ifdef VMS_CORE_HAS_TSAN  // It does not model fences, but does this.
  static std::atomic<unsigned> meeting_point;
  meeting_point.fetch_add(1, std::memory_order_seq_cst);
#else
  std::atomic_thread_fence(std::memory_order_seq_cst);
#endif
}

}  // namespace vms::core
