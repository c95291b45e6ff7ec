#pragma once

#include <sys/mman.h>

#include <algorithm>
#include <cstddef>
#include <memory_resource>
#include <new>

namespace vms::detail::graphs {

/// Asks for huge pages for large blocks. Page faults are otherwise most of the cost of building a
/// large graph, and its tasks read the tables in no useful order.
class table_memory final : public std::pmr::memory_resource {
  static constexpr std::size_t huge_page = std::size_t{2} << 20U;

  static bool is_large(std::size_t bytes) noexcept { return bytes >= huge_page / 2; }
  static std::align_val_t alignment_for(std::size_t bytes, std::size_t wanted) noexcept {
    return std::align_val_t{is_large(bytes) ? std::max(wanted, huge_page) : wanted};
  }

  void* do_allocate(std::size_t bytes, std::size_t alignment) override {
    if (!is_large(bytes)) return ::operator new(bytes, alignment_for(bytes, alignment));
    const std::size_t rounded = (bytes + huge_page - 1) / huge_page * huge_page;
    void* const block = ::operator new(rounded, alignment_for(bytes, alignment));
    madvise(block, rounded, MADV_HUGEPAGE);  // A refusal costs only speed.
    return block;
  }
  void do_deallocate(void* block, std::size_t bytes, std::size_t alignment) override {
    ::operator delete(block, alignment_for(bytes, alignment));
  }
  [[nodiscard]] bool do_is_equal(const memory_resource& other) const noexcept override {
    return this == &other;
  }
};

}  // namespace vms::detail::graphs
