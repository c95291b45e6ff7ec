#include "simulate/call_effects.hpp"

#include <sys/mman.h>
#include <sys/syscall.h>

#include <algorithm>

namespace vms::core {
namespace {

address_range range_at(std::uintptr_t first, std::uintptr_t bytes) noexcept {
  return {first, first + std::min(bytes, UINTPTR_MAX - first)};
}

call_effects with_buffer(std::uintptr_t first, std::uintptr_t bytes, bool fills) noexcept {
  return {call_effects::reach::known, range_at(first, bytes), fills};
}

call_effects remapping(address_range changed, std::size_t growth) noexcept {
  return {call_effects::reach::known, {}, false, false, changed, growth};
}

call_effects moving_break(std::uintptr_t wanted) noexcept {
  const auto now = static_cast<std::uintptr_t>(untrapped_call({SYS_brk}));
  return wanted >= now || wanted == 0 ? remapping({}, wanted - std::min(wanted, now))
                                      : remapping({wanted, now}, 0);
}

}  // namespace

call_effects effects_of(const system_call& call) noexcept {
  const auto& [first, second, third, fourth, fifth, sixth] = call.arguments;
  switch (call.number) {
    case SYS_read:
    case SYS_pread64:
    case SYS_recvfrom:
    case SYS_getdents64:
      return with_buffer(second, third, true);
    case SYS_write:
    case SYS_pwrite64:
    case SYS_sendto:
      return with_buffer(second, third, false);
    case SYS_getrandom:
      return with_buffer(first, second, true);
    case SYS_futex:
    case SYS_openat:
    case SYS_close:
    case SYS_lseek:
    case SYS_fstat:
    case SYS_newfstatat:
    case SYS_statx:
    case SYS_epoll_ctl:
    case SYS_nanosleep:
    case SYS_clock_nanosleep:
    case SYS_clock_gettime:
    case SYS_getrusage:
    case SYS_sched_yield:
    case SYS_getpid:
    case SYS_gettid:
      return {call_effects::reach::known};
#ifdef SYS_epoll_wait
    case SYS_epoll_wait:
      return with_buffer(second, (third & INT32_MAX) * 16, true);
#endif
    case SYS_mmap:
      return remapping((fourth & MAP_FIXED) != 0 ? range_at(first, second) : address_range{},
                       (third & PROT_WRITE) != 0 && (fourth & MAP_ANONYMOUS) != 0 ? second : 0);
    case SYS_munmap:
      return remapping(range_at(first, second), 0);
    case SYS_mprotect:
      return remapping(range_at(first, second), (third & PROT_WRITE) != 0 ? second : 0);
    case SYS_madvise:
      return remapping(range_at(first, second), second);
    case SYS_brk:
      return moving_break(first);
    case SYS_io_submit:
    case SYS_io_uring_setup:
    case SYS_io_uring_enter:
      return {call_effects::reach::lasting};
    default:
      return {};
  }
}

}  // namespace vms::core
