#include "memory/stack_sizes.hpp"

#include <sys/resource.h>

#include <algorithm>
#include <atomic>
#include <bit>

#include "base/text.hpp"
#include "config/settings.hpp"
#include "memory/pages.hpp"

namespace vms::core {
namespace {

// Libraries from a distribution have no stack probes, and frames of half a mebibyte.
constexpr std::size_t full_guard = std::size_t{1} << 20U;
constexpr std::size_t full_stack = std::size_t{8} << 20U;
#if defined(__aarch64__)
constexpr std::size_t least_guard = 64U << 10U;  // GCC's stack probes are this far apart.
#else
constexpr std::size_t least_guard = 16U << 10U;
#endif
constexpr std::size_t stacks_to_allow_for = 8192;

std::size_t commit_limit() {
  if (trim(read_file("/proc/sys/vm/overcommit_memory").value_or("")) != "2") return SIZE_MAX;
  for (const std::string& line : split(read_file("/proc/meminfo").value_or(""), '\n')) {
    const std::vector<std::string> words = split(line, ' ');
    if (words[0] == "CommitLimit:") return parse_number<std::size_t>(words[1]).value_or(0) << 10U;
  }
  return SIZE_MAX;
}

/// How much address space one stack, or one guard, can be given.
std::size_t affordable() noexcept {
  std::size_t limit = SIZE_MAX;
  for (const int resource : {RLIMIT_AS, RLIMIT_DATA}) {
    rlimit set{};
    if (getrlimit(resource, &set) == 0) limit = std::min<std::size_t>(limit, set.rlim_cur);
  }
  try {
    static const std::size_t committed = commit_limit();
    limit = std::min(limit, committed);
  } catch (const std::bad_alloc&) {
    limit = 0;
  }
  return std::bit_floor(limit / stacks_to_allow_for);
}

}  // namespace

// An odd number of pages, so that stacks' tops do not all fall in a few sets of the TLB.
std::size_t guard_size() noexcept {
  static const std::size_t size =
      ((affordable() >= 2 * full_guard ? full_guard : least_guard) / page_size() | 1U) *
      page_size();
  return size;
}

std::size_t thread_sized_stack() noexcept {
  static std::atomic<bool> warned{false};
  const std::size_t size = std::clamp(affordable(), default_stack_size, full_stack);
  if (size < full_stack && !warned.exchange(true)) {
    std::fprintf(
        stderr,
        "vms: address space is limited (ulimit -v, ulimit -d or strict overcommit), so "
        "tasks get stacks of %zu KiB with guards of %zu KiB; set VMS_STACK_SIZE to choose\n",
        size >> 10U, guard_size() >> 10U);
  }
  return size;
}

std::size_t rounded_stack_size(std::size_t bytes) noexcept {
  const std::size_t step = std::max(std::bit_ceil(bytes) / 4, page_size());
  return (bytes + step - 1) / step * step;
}

}  // namespace vms::core
