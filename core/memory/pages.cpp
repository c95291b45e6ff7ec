#include "memory/pages.hpp"

#include <linux/mempolicy.h>
#include <sys/mman.h>
#include <sys/syscall.h>
#include <unistd.h>

#include <array>
#include <atomic>
#include <cerrno>
#include <climits>
#include <string>

#include <vms/error.hpp>

#include "base/sanitizers.hpp"
#include "base/text.hpp"

namespace vms::core {
namespace {

constexpr int madv_guard_install = 102;  // Linux 6.13. Unlike mprotect, it splits no mapping.

enum class support { unknown, works, missing };
std::atomic<support> guard_markers{support::unknown};

bool install_guard_markers(std::byte* first, std::size_t bytes) noexcept {
  const support known = guard_markers.load(std::memory_order_relaxed);
  // Valgrind does not know of guard markers, and crashes when it reads one.
  if (known == support::unknown && is_under_valgrind()) return false;
  if (known == support::missing || madvise(first, bytes, madv_guard_install) != 0) return false;
  if (known == support::works) return true;
  // Emulators accept advice that they ignore, so have the kernel try to read the first guard.
  const bool works = syscall(SYS_faccessat, -1, first, 0) != 0 && errno == EFAULT;
  guard_markers.store(works ? support::works : support::missing, std::memory_order_relaxed);
  return works;
}

}  // namespace

std::size_t page_size() noexcept { return static_cast<std::size_t>(getpagesize()); }

std::byte* map_pages(std::size_t bytes, const char* purpose) {
  void* const first = mmap(nullptr, bytes, PROT_READ | PROT_WRITE,
                           MAP_PRIVATE | MAP_ANONYMOUS | MAP_NORESERVE, -1, 0);
  if (first == MAP_FAILED) {
    const std::string cause = error_text(errno);
    throw resource_error("cannot map " + std::to_string(bytes >> 10U) + " KiB for " + purpose +
                         ": " + cause + "; use less, or raise `ulimit -v` or vm.max_map_count");
  }
  return static_cast<std::byte*>(first);
}

void install_guard(std::byte* first, std::size_t bytes) {
  if (install_guard_markers(first, bytes) || mprotect(first, bytes, PROT_NONE) == 0) return;
  const std::string cause = error_text(errno);
  throw resource_error("cannot guard another stack: " + cause +
                       ". Each takes two of the mappings that vm.max_map_count limits; raise it "
                       "with sysctl, keep fewer VPs alive, or use Linux 6.13 or later");
}

void place_pages(std::byte* first, std::size_t bytes, std::span<const int> os_nodes) noexcept {
  constexpr std::size_t mask_bits = sizeof(unsigned long) * CHAR_BIT;
  constexpr std::size_t max_nodes = 1024;
  std::array<unsigned long, max_nodes / mask_bits> mask{};
  for (const int node : os_nodes) {
    const auto bit = static_cast<std::size_t>(node);
    if (bit < max_nodes) mask[bit / mask_bits] |= 1UL << (bit % mask_bits);
  }
  syscall(SYS_mbind, first, bytes, os_nodes.size() > 1 ? MPOL_INTERLEAVE : MPOL_PREFERRED,
          mask.data(), max_nodes + 1, 0);
}

}  // namespace vms::core
