#include "simulate/address_space.hpp"

#include <sys/mman.h>

#include <algorithm>
#include <cinttypes>
#include <cstdio>

#include "base/text.hpp"
#include "memory/pages.hpp"

namespace vms::core {
namespace {

constexpr block_id least_blocks = 4;

void add_whole_blocks(std::vector<block_range>& to, std::uintptr_t first, std::uintptr_t last) {
  const block_range whole{static_cast<block_id>((first + block_bytes - 1) / block_bytes),
                          static_cast<block_id>(last / block_bytes)};
  if (whole.last >= whole.first + least_blocks) to.push_back(whole);
}

}  // namespace

std::vector<block_range> data_blocks(std::vector<address_range> spared) {
  std::ranges::sort(spared, {}, &address_range::first);
  std::vector<block_range> found;
  for (const std::string& line : split(read_file("/proc/self/maps").value_or(""), '\n')) {
    address_range mapped{};
    int name_at = 0;
    std::sscanf(line.c_str(), "%" SCNxPTR "-%" SCNxPTR " rw-p %*x 00:00 0%n", &mapped.first,
                &mapped.last, &name_at);
    const std::string_view name = trim(std::string_view(line).substr(name_at));
    const bool is_data = name.empty() || name == "[heap]" || name.starts_with("[anon:");
    if (!is_data || mapped.last > block_table::highest_address) continue;
    for (const address_range& hole : spared) {
      if (hole.last <= mapped.first || hole.first >= mapped.last) continue;
      add_whole_blocks(found, mapped.first, hole.first);
      mapped.first = hole.last;
    }
    add_whole_blocks(found, mapped.first, mapped.last);
  }
  return found;
}

std::vector<bool> resident_blocks(block_range blocks) {
  const auto pages = static_cast<std::ptrdiff_t>(block_bytes / page_size());
  std::vector<bool> resident(blocks.last - blocks.first);
  std::vector<unsigned char> flags(resident.size() * pages);
  mincore(reinterpret_cast<void*>(address_of(blocks.first)), resident.size() * block_bytes,
          flags.data());
  auto next = flags.begin();
  for (auto&& each : resident) {
    each =
        2 * std::count_if(next, next + pages, [](unsigned flag) { return flag % 2 != 0; }) >= pages;
    next += pages;
  }
  return resident;
}

address_range stack_of(pthread_t thread) noexcept {
  pthread_attr_t attributes;
  if (pthread_getattr_np(thread, &attributes) != 0) return {};
  void* first = nullptr;
  std::size_t size = 0;
  pthread_attr_getstack(&attributes, &first, &size);
  pthread_attr_destroy(&attributes);
  return {reinterpret_cast<std::uintptr_t>(first), reinterpret_cast<std::uintptr_t>(first) + size};
}

}  // namespace vms::core
