#include "master/master.hpp"

#include <cxxabi.h>
#include <sys/mman.h>

#include <array>

#include <vms/plugin/pool.hpp>

#include "base/sanitizers.hpp"
#include "master/engine.hpp"
#include "memory/pages.hpp"

namespace vms::core {
namespace {

constinit std::array<detail::offer_slot, 2> no_offers{};
constinit detail::vp_view nobody;
constinit core_head plain_thread{{&no_offers[1], &no_offers[1], &nobody}};

int os_node_of(const engine& runtime, int core) {
  const topology& where = runtime.machine.where();
  return where.nodes.size() > 1 && !runtime.simulated
             ? where.nodes.begin()[where.masters.begin()[core].node].os_index
             : VMS_NONE;
}

/// The calling master's blocks, if they serve this size. Sanitizers and the checker need to see
/// every allocation.
block_cache* cache_for(std::size_t size) noexcept {
  master* const self = current_master();
  return self != nullptr && size <= block_cache::max_size &&
                 (self->direct || !(has_sanitizer() || has_checker_hooks()))
             ? &self->blocks
             : nullptr;
}

[[gnu::always_inline]] inline bool has_direct_cache(std::size_t size) noexcept {
  return __builtin_expect(current_head().direct && size <= block_cache::max_size, true);
}

// Apart, so that the usual paths need no frame.
[[gnu::noinline]] void* allocate_carefully(std::size_t size) {
  if (block_cache* const cache = cache_for(size)) return cache->allocate(size);
  const unwatched_scope passed_on_unseen;  // As plugins do, by atomics of their own.
  return ::operator new(size <= block_cache::max_size ? block_cache::rounded(size) : size);
}

[[gnu::noinline]] void deallocate_carefully(void* block, std::size_t size) noexcept {
  if (block_cache* const cache = cache_for(size)) return cache->deallocate(block, size);
  const unwatched_scope passed_on_unseen;
  ::operator delete(block);
}

}  // namespace
}  // namespace vms::core

extern "C" {
VMS_API __thread vms::detail::core_view* vms_current_core = &vms::core::plain_thread;
}

namespace vms::core {

master::master(engine& its_engine, int its_index)
    : runtime(its_engine),
      index(its_index),
      node(its_engine.machine.where().masters.begin()[its_index].node),
      stacks(its_engine.stack_size, os_node_of(its_engine, its_index)),
      task_stacks(its_engine.task_stack_size, stacks.os_node()),
      blocks(node) {
  is_master = true;
  running = &nobody;
  head = tail = end = &no_offers[1];
}

std::unique_ptr<master> master::make(engine& its_engine, int its_index) {
  return std::unique_ptr<master>(new (os_node_of(its_engine, its_index))
                                     master(its_engine, its_index));
}

// LeakSanitizer would not look for pointers in pages of the core's own.
void* master::operator new(std::size_t size, int os_node) {
  if (has_sanitizer()) return ::operator new(size, std::align_val_t{alignof(master)});
  std::byte* const pages = map_pages(size, "a master");
  if (os_node != VMS_NONE) place_pages(pages, size, std::span(&os_node, 1));
  return pages;
}

void master::operator delete(void* block, int /*os_node*/) noexcept { operator delete(block); }

void master::operator delete(void* block) noexcept {  // NOLINT(misc-new-delete-overloads)
  if (has_sanitizer()) return ::operator delete(block, std::align_val_t{alignof(master)});
  munmap(block, sizeof(master));
}

[[gnu::noinline]] void become(master* self) noexcept {
  vms_current_core = self != nullptr ? self : &plain_thread;
  if (self != nullptr) {
    self->exceptions = reinterpret_cast<exception_state*>(abi::__cxa_get_globals());
    clockid_t clock{};
    pthread_getcpuclockid(pthread_self(), &clock);
    self->handling.cpu_clock.store(clock, relaxed);
  }
}

}  // namespace vms::core

[[gnu::noinline]] vms::detail::core_view* vms::detail::current_core_portable() noexcept {
  asm volatile("" ::: "memory");  // Keeps link-time optimisation from finding this function pure.
  return vms_current_core;
}

void* vms::plugin::allocate(std::size_t size) {
  using namespace core;
  return has_direct_cache(size) ? this_master().blocks.allocate(size) : allocate_carefully(size);
}

void vms::plugin::deallocate(void* block, std::size_t size) noexcept {
  using namespace core;
  if (!has_direct_cache(size)) return deallocate_carefully(block, size);
  this_master().blocks.deallocate(block, size);
}
