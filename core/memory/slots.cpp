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
constexpr std::size_t slab_bytes = std::size_t{128} << 20U;
constexpr duration generation = 500ms;    // A stack that is free for one or two is emptied.
constexpr duration longest_ageing = 4ms;  // At a time.

/// The free stacks of one size on one node.
struct pool {
  std::size_t stack_size;
  int os_node;
  pool* next;
  slot* young = nullptr;        // Freed in this generation,
  slot* old = nullptr;          // in the last,
  slot* aged = nullptr;         // and before that.
  slot* cold = nullptr;         // Their memory has gone back to the system.
  std::byte* unused = nullptr;  // The rest of the newest slab.
  std::size_t unused_count = 0;
  std::size_t carved = 0;
};

struct slab {
  std::span<std::byte> memory;
  const slab* older;
};

spinlock pools_lock;
std::mutex growth_lock;  // For slabs and new slots, which take system calls.
std::atomic<instant> next_generation{never};
bool is_emptying = false;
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

slot* pop_resident(pool& from) noexcept {
  return pop(from.young != nullptr ? from.young : from.old != nullptr ? from.old : from.aged);
}

std::byte* carve_stack(pool& from) {
  const std::size_t stride = from.stack_size + guard_size();
  std::unique_lock guard(growth_lock);
  if (from.unused_count == 0) {
    // Each slab is as large as all before it, so that little of a limited address space is idle.
    const std::size_t count = std::max<std::size_t>(std::min(from.carved, slab_bytes / stride), 1);
    auto added = std::make_unique<slab>(slab{{}, newest_slab});
    from.unused = map_pages(count * stride, "VP stacks");
    added->memory = {from.unused, count * stride};
    newest_slab = added.release();
    from.unused_count = count;
    madvise(from.unused, count * stride, MADV_NOHUGEPAGE);
    if (from.os_node != VMS_NONE)
      place_pages(from.unused, count * stride, std::span(&from.os_node, 1));
  }
  --from.unused_count;
  ++from.carved;
  std::byte* const lowest = std::exchange(from.unused, from.unused + stride);
  guard.unlock();
  try {
    install_guard(lowest, guard_size());
  } catch (...) {
    guard.lock();
    if (from.unused == lowest + stride) {
      from.unused = lowest;
      ++from.unused_count;
      --from.carved;
    }
    throw;
  }
  std::byte* const stack = lowest + guard_size();
  static_cast<void>(VALGRIND_STACK_REGISTER(stack, stack + from.stack_size - 1));
  return stack;
}

slot& new_slot(pool& from) {
  const auto next_index = [] {
    const std::uint32_t index = vms_slot_count.load(std::memory_order_relaxed);
    if (index == max_slots) throw resource_error("cannot have more than 8,388,608 VPs at once");
    return index;
  };
  next_index();
  std::byte* const stack = from.stack_size != 0 ? carve_stack(from) : nullptr;
  const std::lock_guard guard(growth_lock);
  const std::uint32_t index = next_index();
  slot*& chunk = vms_slot_chunks[index / chunk_size];
  if (chunk == nullptr) {
    chunk = reinterpret_cast<slot*>(map_pages(chunk_size * sizeof(slot), "the table of VPs"));
  }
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

slot& acquire_slot(std::size_t stack_size, int os_node) {
  const unwatched_scope unwatched;
  std::unique_ptr<pool> fresh;
  std::unique_lock guard(pools_lock);
  pool* from = find_pool(stack_size, os_node);
  if (from == nullptr) {
    guard.unlock();
    fresh = std::make_unique<pool>(pool{stack_size, os_node, nullptr});
    guard.lock();
    from = find_pool(stack_size, os_node);
  }
  if (from == nullptr) {
    fresh->next = pools;
    from = pools = fresh.release();
  }
  if (slot* const resident = pop_resident(*from)) return *resident;
  if (slot* const cold = pop(from->cold)) return *cold;
  guard.unlock();
  return new_slot(*from);
}

void release_slot(slot& freed) noexcept {
  const std::lock_guard guard(pools_lock);
  pool& to = *find_pool(freed.stack_size, freed.os_node);
  push(freed.stack != nullptr ? to.young : to.cold, freed);
  if (freed.stack != nullptr && next_generation.load(std::memory_order_relaxed) == never) {
    next_generation.store(steady_now() + generation, std::memory_order_relaxed);
  }
}

instant age_slots() noexcept {
  const instant due = next_generation.load(std::memory_order_relaxed);
  const instant now = steady_now();
  if (now < due) return due;
  std::unique_lock guard(pools_lock);
  for (pool* each = pools; each != nullptr && !is_emptying; each = each->next) {
    each->aged = std::exchange(each->old, std::exchange(each->young, nullptr));
  }
  is_emptying = true;
  for (pool* each = pools; each != nullptr; each = each->next) {
    while (slot* const freed = pop(each->aged)) {
      guard.unlock();
      release_cold(*each, *freed);
      if (steady_now() - now > longest_ageing) return now;
      guard.lock();
    }
  }
  is_emptying = false;
  next_generation = never;
  for (const pool* each = pools; each != nullptr; each = each->next) {
    if (each->old != nullptr || each->young != nullptr) next_generation = now + generation;
  }
  return next_generation;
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

void lock_slots() noexcept {
  growth_lock.lock();
  pools_lock.lock();
}

void unlock_slots() noexcept {
  pools_lock.unlock();
  growth_lock.unlock();
}

void slot_cache::refill() {
  release_own(acquire_slot(stack_size_, os_node_));
  const std::lock_guard guard(pools_lock);
  pool& from = *find_pool(stack_size_, os_node_);
  while (count_ < capacity / 4 && from.young != nullptr) release_own(*pop(from.young));
}

void slot_cache::spill(unsigned keep) noexcept {
  for (; count_ > keep; --count_) release_slot(*pop(first_));
}

}  // namespace vms::core
