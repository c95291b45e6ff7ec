// The little of a master that inline fast paths read and write.
#pragma once

#include <atomic>
#include <cstdint>
#include <exception>

#include <vms/plugin/abi.h>
#include <vms/vp_id.hpp>

namespace vms::detail {

struct vp_view {
  vp_id id{};
  std::uintptr_t inline_floor = UINTPTR_MAX;  // Below this address, too little stack is left.
  std::uintptr_t stack_top = 0;
};

using offer_slot = std::atomic<vms_unit*>;

/// Plain threads share one read-only view, with no room for offers and a VP whose id is zero.
struct core_view {
  std::atomic<offer_slot*> tail{};  // Past the newest offer. A slot below the oldest holds null.
  offer_slot* end = nullptr;
  vp_view* running = nullptr;
  const std::atomic<bool>* help_idle = nullptr;  // Set while new work must wake a master.
  std::atomic<bool> shared{true};                // Set while thieves may touch the offers.
  std::atomic<bool> overdue{false};              // Other work has waited too long for this core.
  // A fork_join whose frame lies above this need not offer its branch.
  std::atomic<std::uintptr_t> fork_floor{UINTPTR_MAX};
};

VMS_API core_view* current_core_portable() noexcept;

/// The calling thread's view. A VP can change threads at any request, and compilers keep
/// thread-local addresses across calls, so each read is a volatile instruction of its own.
[[gnu::always_inline]] inline core_view* current_core() noexcept {
#if defined(__x86_64__) && defined(__LP64__)
  core_view* view = nullptr;
  asm volatile("movq vms_current_core@gottpoff(%%rip), %0\n\tmovq %%fs:(%0), %0" : "=r"(view));
  return view;
#elif defined(__aarch64__) && defined(__LP64__)
  core_view* view = nullptr;
  void* thread = nullptr;
  asm volatile(
      "adrp %0, :gottprel:vms_current_core\n\t"
      "ldr %0, [%0, #:gottprel_lo12:vms_current_core]\n\t"
      "mrs %1, tpidr_el0\n\t"
      "ldr %0, [%1, %0]"
      : "=r"(view), "=r"(thread));
  return view;
#else
  return current_core_portable();
#endif
}

/// Whether `address`, a local variable's, lies where the running VP has enough stack left.
[[gnu::always_inline]] inline bool has_stack_at(const core_view& core,
                                                const void* address) noexcept {
  const auto at = reinterpret_cast<std::uintptr_t>(address);
  return __builtin_expect(at >= core.running->inline_floor, true) &&
         __builtin_expect(at < core.running->stack_top, true);
}

/// Whether the caller's frame lies above the floor.
[[gnu::always_inline]] inline bool may_skip_fork() noexcept {
  std::uintptr_t here = 0;
#if defined(__x86_64__) && defined(__LP64__)
  asm volatile("movq %%rsp, %0" : "=r"(here));  // This needs no frame pointer.
#else
  here = reinterpret_cast<std::uintptr_t>(__builtin_frame_address(0));
#endif
  return here >= current_core()->fork_floor.load(std::memory_order_relaxed);
}

/// Whether a fork_join below the floor is to offer its branch. May lower the floor, and give way.
VMS_API bool wants_fork(bool is_fast) noexcept;

VMS_API void give_way_now() noexcept;
VMS_API void announce_offer() noexcept;
VMS_API bool take_back_shared() noexcept;

[[gnu::always_inline]] inline bool can_offer(const core_view& core) noexcept {
  return core.tail.load(std::memory_order_relaxed) != core.end;
}

/// Offers a task to idle cores. Only its `run` need be set. Requires can_offer.
[[gnu::always_inline]] inline void offer(core_view& core, vms_unit* task) noexcept {
  offer_slot* const slot = core.tail.load(std::memory_order_relaxed);
  slot->store(task, std::memory_order_relaxed);
  core.tail.store(slot + 1, std::memory_order_release);
  // Pairs with the heavy fence that a master issues between setting the flag and its last look.
  std::atomic_signal_fence(std::memory_order_seq_cst);
  if (core.help_idle->load(std::memory_order_relaxed)) [[unlikely]] {
    announce_offer();
  }
}

/// Takes `task` back if it is this core's newest offer. May then give way.
[[gnu::always_inline]] inline bool take_back(const vms_unit* task) noexcept {
  core_view& core = *current_core();
  offer_slot* const slot = core.tail.load(std::memory_order_relaxed) - 1;
  if (slot->load(std::memory_order_relaxed) != task) [[unlikely]] {
    return false;
  }
  core.tail.store(slot, std::memory_order_release);
  // Pairs with the heavy fence that a thief issues between setting `shared` and reading the tail.
  std::atomic_signal_fence(std::memory_order_seq_cst);
  if (core.shared.load(std::memory_order_relaxed)) [[unlikely]] {
    return take_back_shared();
  }
  return true;
}

/// Takes back this core's newest offer if `is_mine(offer, key)`.
VMS_API vms_unit* take_back_if(bool (*is_mine)(const vms_unit*, const void*) noexcept,
                               const void* key) noexcept;

/// The same, with no call while no thief is about.
template <auto IsMine>
[[gnu::always_inline]] inline vms_unit* take_back_if(const void* key) noexcept {
  core_view& core = *current_core();
  offer_slot* const slot = core.tail.load(std::memory_order_relaxed) - 1;
  vms_unit* const task = slot->load(std::memory_order_relaxed);
  const bool is_plain = task != nullptr && reinterpret_cast<std::uintptr_t>(task) % 2 == 0;
  if (is_plain && !core.shared.load(std::memory_order_relaxed)) [[likely]] {
    core.tail.store(slot, std::memory_order_release);
    std::atomic_signal_fence(std::memory_order_seq_cst);  // As in take_back.
    if (!core.shared.load(std::memory_order_relaxed) && IsMine(task, key)) [[likely]] {
      return task;
    }
    core.tail.store(slot + 1, std::memory_order_release);
    std::atomic_signal_fence(std::memory_order_seq_cst);  // As in offer.
    if (core.help_idle->load(std::memory_order_relaxed)) announce_offer();
  }
  return take_back_if(IsMine, key);
}

}  // namespace vms::detail
