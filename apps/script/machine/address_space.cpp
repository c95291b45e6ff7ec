#include "machine/address_space.hpp"

#include <sys/mman.h>
#include <unistd.h>

#include <algorithm>

namespace vms::script {
namespace {

constexpr std::size_t block_alignment = 64;
constexpr std::size_t widest_gap = std::size_t{1} << 20U;
/// Blocks share regions, since a process may have only about 65,000 mappings.
constexpr std::size_t region_bytes = std::size_t{64} << 20U;

std::size_t rounded_up(std::size_t size, std::size_t unit) {
  return (size + unit - 1) / unit * unit;
}

}  // namespace

address_space::supply::supply(std::shared_ptr<char> memory, std::size_t size)
    : whole(std::move(memory)), left(whole ? size : 0), next(whole.get()) {}

std::shared_ptr<char> address_space::supply::cut(std::size_t size) {
  if (size > left) return nullptr;
  left -= size;
  next += size;
  return {whole, next - size};
}

address_space::~address_space() {
  page_ = region_ = {};
  for (const std::span<char> each : mapped_) munmap(each.data(), each.size());
}

std::shared_ptr<char> address_space::take(std::size_t size) {
  static const auto page_bytes = static_cast<std::size_t>(sysconf(_SC_PAGESIZE));
  const std::size_t with_gap =
      rounded_up(size + std::clamp(size, block_alignment, widest_gap), block_alignment);
  if (with_gap > page_bytes) return take_pages(rounded_up(with_gap, page_bytes));
  if (with_gap > page_.left) page_ = {take_pages(page_bytes), page_bytes};
  return page_.cut(with_gap);
}

std::shared_ptr<char> address_space::take_pages(std::size_t size) {
  if (size > region_bytes / 4) return map(size);
  if (size > region_.left) {
    region_ = {map(region_bytes), region_bytes};
    // Huge pages would fill the gaps, and bring back the pages of deleted blocks.
    if (region_.whole) madvise(region_.next, region_bytes, MADV_NOHUGEPAGE);
  }
  const std::shared_ptr<char> pages = region_.cut(size);
  if (!pages) return nullptr;
  return {pages.get(), [pages, size](char* first) { madvise(first, size, MADV_DONTNEED); }};
}

std::shared_ptr<char> address_space::map(std::size_t size) {
  constexpr int anonymous = MAP_PRIVATE | MAP_ANONYMOUS;
  void* const start = mmap(nullptr, size, PROT_READ | PROT_WRITE, anonymous, -1, 0);
  if (start == MAP_FAILED) return nullptr;
  // Mapping over it frees its page tables too, and keeps its addresses taken.
  const auto retire = [size](char* first) {
    if (mmap(first, size, PROT_NONE, anonymous | MAP_FIXED, -1, 0) == MAP_FAILED) {
      madvise(first, size, MADV_DONTNEED);
    }
  };
  return {mapped_.emplace_back(static_cast<char*>(start), size).data(), retire};
}

}  // namespace vms::script
