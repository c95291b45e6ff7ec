#include "base/fence.hpp"

#include <linux/membarrier.h>
#include <sys/syscall.h>
#include <unistd.h>

#include <cerrno>
#include <cstdlib>

#include "base/sanitizers.hpp"
#include "base/text.hpp"

namespace vms::core {
namespace {

std::atomic<bool> uses_membarrier{false};

bool register_process() noexcept {
  return syscall(SYS_membarrier, MEMBARRIER_CMD_REGISTER_PRIVATE_EXPEDITED, 0, 0) == 0;
}

/// Once a process has a second thread, its first registration waits 10 ms or more for the kernel.
/// Loading is the likeliest time for it to have none, and is no part of any runtime's measured
/// life.
[[gnu::constructor]] void register_early() noexcept { register_process(); }

}  // namespace

bool enable_heavy_fence() noexcept {
  // ThreadSanitizer cannot see what membarrier orders.
  const bool works = !core_has_tsan && register_process() &&
                     syscall(SYS_membarrier, MEMBARRIER_CMD_PRIVATE_EXPEDITED, 0, 0) == 0;
  uses_membarrier.store(works, std::memory_order_relaxed);
  return works;
}

void heavy_fence() noexcept {
  full_fence();
  if (!uses_membarrier.load(std::memory_order_relaxed) ||
      syscall(SYS_membarrier, MEMBARRIER_CMD_PRIVATE_EXPEDITED, 0, 0) == 0) {
    return;
  }
  // Other cores are inside code that counts on it, so going on could run a task twice.
  warn("membarrier worked when the runtime started, and now fails: " + error_text(errno) +
       ". Allow it in the seccomp filter, or install the filter before the runtime starts");
  std::abort();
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
