#include "memory/slots.hpp"

#include <sys/mman.h>

#include <algorithm>
#include <array>
#include <bit>
#include <memory>
#include <mutex>
#include <new>

#include <vms/error.hpp>

#include "base/sanitizers.hpp"
#include "base/spinlock.hpp"
#include "memory/pages.hpp"

#ifdef VMS_WITH_VALGRIND
#include <valgrind/valgrind.h>
#else
#define VALGRIND_STACK_REGISTER(first, last) 0
#endif

/// The gdb script finds every VP through these two.
extern "C" {
std::array<vms::core::slot*, 2048> vms_slot_chunks{};
std::atomic<std::uint32_t> vms_slot_count{0};
}

namespace vms::core {
namespace {

constexpr std::size_t chunk_size = max_slots / vms_slot_chunks.size();
constexpr std::size_t slab_bytes = std::size_t{16} << 20U;
// What each pool may keep resident: stacks as they were left, counted as if wholly used, and stacks
// that have given back all but their top page. Keeping that page saves a fault and a TLB shootdown.
constexpr std::size_t warm_bytes = std::size_t{64} << 20U;
constexpr std::size_t shallow_bytes = std::size_t{32} << 20U;
#if defined(__aarch64__)
constexpr std::size_t least_guard_bytes = 64U << 10U;  // GCC's stack probes are this far apart.
#else
constexpr std::size_t least_guard_bytes = 16U << 10U;
#endif

/// The free stacks of one size on one node.
struct pool {
  std::size_t stack_size;
  int os_node;
  pool* next;
  slot* warm = nullptr;
  std::size_t warm_count = 0;
  slot* shallow = nullptr;
  std::size_t shallow_count = 0;
  slot* cold = nullptr;         // Their memory has gone back to the system.
  std::byte* unused = nullptr;  // The rest of the newest slab.
  std::size_t unused_count = 0;
};

struct slab {
  std::span<std::byte> memory;
  const slab* older;
};

spinlock pools_lock;
std::atomic<const slab*> newest_slab{};
pool* pools = nullptr;

pool* find_pool(std::size_t stack_size, int os_node) noexcept {
  pool* each = pools;
  while (each != nullptr && (each->stack_size != stack_size || each->os_node != os_node)) {
    each = each->next;
  }
  return each;
}

slot* pop(slot*& list) noexcept {
  slot* const taken = list;
  if (taken != nullptr) list = taken->next_free;
  return taken;
}

void push(slot*& list, slot& added) noexcept { added.next_free = std::exchange(list, &added); }

slot* pop_warm(pool& from) noexcept {
  if (from.warm != nullptr) --from.warm_count;
  return pop(from.warm);
}

slot* pop_resident(pool& from) noexcept {
  if (from.warm != nullptr || from.shallow == nullptr) return pop_warm(from);
  --from.shallow_count;
  return pop(from.shallow);
}

std::byte* carve_stack(pool& from) {
  const std::size_t stride = from.stack_size + guard_size();
  if (from.unused_count == 0) {
    const std::size_t count = std::max<std::size_t>(slab_bytes / stride, 1);
    auto added = std::make_unique<slab>(slab{{}, newest_slab});
    from.unused = map_pages(count * stride, "VP stacks");
    added->memory = {from.unused, count * stride};
    newest_slab = added.release();
    from.unused_count = count;
    madvise(from.unused, count * stride, MADV_NOHUGEPAGE);
    if (from.os_node != VMS_NONE)
      place_pages(from.unused, count * stride, std::span(&from.os_node, 1));
  }
  install_guard(from.unused, guard_size());
  --from.unused_count;
  std::byte* const stack = std::exchange(from.unused, from.unused + stride) + guard_size();
  static_cast<void>(VALGRIND_STACK_REGISTER(stack, stack + from.stack_size - 1));
  return stack;
}

slot& new_slot(pool& from) {
  const std::uint32_t index = vms_slot_count.load(std::memory_order_relaxed);
  if (index == max_slots) throw resource_error("cannot have more than 8,388,608 VPs at once");
  slot*& chunk = vms_slot_chunks[index / chunk_size];
  if (chunk == nullptr) {
    chunk = reinterpret_cast<slot*>(map_pages(chunk_size * sizeof(slot), "the table of VPs"));
  }
  std::byte* const stack = from.stack_size != 0 ? carve_stack(from) : nullptr;
  slot& made = *::new (chunk + index % chunk_size) slot;
  made.os_node = static_cast<std::int16_t>(from.os_node);
  made.last_id = index;
  made.stack = stack;
  made.stack_size = from.stack_size;
  vms_slot_count.store(index + 1, std::memory_order_release);
  return made;
}

void release_cold(pool& to, slot& freed) noexcept {
  if (freed.stack != nullptr) madvise(freed.stack, freed.stack_size, MADV_DONTNEED);
  const std::lock_guard guard(pools_lock);
  push(to.cold, freed);
}

}  // namespace

std::vector<std::span<std::byte>> stack_slabs() {
  std::vector<std::span<std::byte>> all;
  for (const slab* each = newest_slab; each != nullptr; each = each->older) {
    all.push_back(each->memory);
  }
  return all;
}

// An odd number of pages, so that stacks' tops do not all fall in a few sets of the TLB.
std::size_t guard_size() noexcept { return (least_guard_bytes / page_size() | 1U) * page_size(); }

std::size_t rounded_stack_size(std::size_t bytes) noexcept {
  const std::size_t step = std::max(std::bit_ceil(bytes) / 4, page_size());
  return (bytes + step - 1) / step * step;
}

slot& acquire_slot(std::size_t stack_size, int os_node) {
  const unwatched_scope unwatched;
  const std::lock_guard guard(pools_lock);
  pool* from = find_pool(stack_size, os_node);
  if (from == nullptr) from = pools = new pool{stack_size, os_node, pools};
  if (slot* const resident = pop_resident(*from)) return *resident;
  if (slot* const cold = pop(from->cold)) return *cold;
  return new_slot(*from);
}

void release_slot(slot& freed) noexcept {
  std::unique_lock guard(pools_lock);
  pool& to = *find_pool(freed.stack_size, freed.os_node);
  if (to.warm_count * to.stack_size < warm_bytes) {
    push(to.warm, freed);
    ++to.warm_count;
    return;
  }
  const bool keeps_top = to.shallow_count * page_size() < shallow_bytes;
  if (keeps_top) ++to.shallow_count;
  guard.unlock();
  if (!keeps_top) return release_cold(to, freed);
  madvise(freed.stack, freed.stack_size - page_size(), MADV_DONTNEED);
  guard.lock();
  push(to.shallow, freed);
}

void trim_slots() noexcept {
  std::unique_lock guard(pools_lock);
  for (pool* each = pools; each != nullptr; each = each->next) {
    while (slot* const freed = pop_resident(*each)) {
      guard.unlock();
      release_cold(*each, *freed);
      guard.lock();
    }
  }
}

std::uint32_t slot_count() noexcept { return vms_slot_count.load(std::memory_order_acquire); }

slot& slot_at(std::uint32_t index) noexcept {
  return vms_slot_chunks[index / chunk_size][index % chunk_size];
}

void lock_slots() noexcept { pools_lock.lock(); }
void unlock_slots() noexcept { pools_lock.unlock(); }

void slot_cache::refill() {
  release_own(acquire_slot(stack_size_, os_node_));
  const std::lock_guard guard(pools_lock);
  pool& from = *find_pool(stack_size_, os_node_);
  while (count_ < capacity / 4 && from.warm != nullptr) release_own(*pop_warm(from));
}

void slot_cache::spill(unsigned keep) noexcept {
  for (; count_ > keep; --count_) release_slot(*pop(first_));
}

}  // namespace vms::core
