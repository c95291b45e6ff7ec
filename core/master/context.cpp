#include "master/context.hpp"

#include <pthread.h>
#include <sys/mman.h>

#include <algorithm>
#include <new>
#include <utility>

#include "base/probe.hpp"
#include "base/sanitizers.hpp"
#include "memory/pages.hpp"

namespace vms::core {
namespace {

constexpr unsigned tsan_no_sync = 1;

[[gnu::noinline]] void complete_switch(handover left, void* fake_stack) noexcept {
  if (has_asan()) __sanitizer_finish_switch_fiber(fake_stack, nullptr, nullptr);
  if (has_tsan()) {
    master& self = this_master();
    if (self.dead_fiber != nullptr) __tsan_destroy_fiber(std::exchange(self.dead_fiber, nullptr));
    annotate_acquire(static_cast<vms_unit*>(&self.current()));
  }
  complete(left);
}

/// Given both as one value, GCC passes them through memory even on the usual path, and stalls.
[[gnu::noinline]] void arrive_carefully(void* context, void* slot) noexcept {
  complete_switch({context, static_cast<std::atomic<void*>*>(slot)}, nullptr);
}

/// Makes the sanitizers and the checker forget a stack's last tenant.
[[gnu::noinline]] void clean_for_sanitizers(const slot& stack) noexcept {
  detail::with_probe([&](detail::probe& to) {
    to.allocated(stack.stack, stack.stack_size);
    to.allocated(&stack.object, sizeof stack.object);
  });
  if (has_asan()) {
    // Only the core's last few frames never returned, and a large stack's shadow is slow to clear.
    const std::size_t left = std::min(stack.stack_size, std::size_t{64} << 10U);
    __asan_unpoison_memory_region(stack.stack + stack.stack_size - left, left);
  }
  if (annotates_for_tsan()) {
    static_cast<void>(mmap(stack.stack, stack.stack_size, PROT_READ | PROT_WRITE,
                           MAP_PRIVATE | MAP_ANONYMOUS | MAP_NORESERVE | MAP_FIXED, -1, 0));
  }
}

/// Stacks' tops would all compete for the same few cache sets, so the first thousand are staggered.
/// Later ones are not, which keeps a shallow VP within one page.
std::size_t colour_of(const slot& stack) noexcept {
  const std::uint32_t index = stack.index();
  return __builtin_expect(index < 1024, true) ? (index * 11 % 43) * 64 : 0;
}

}  // namespace

void switch_carefully(master& self, vp_record& from, vp_record& to, bool from_has_ended) noexcept {
  const saved_exceptions exceptions(*self.exceptions);
  std::fenv_t floating_point;
  const bool own_rounding = !switch_keeps_rounding && rounding_state() != self.runtime.rounding;
  if (own_rounding) {
    std::fegetenv(&floating_point);
    reset_rounding(self.runtime);
  }
  void* const context = to.context.load(std::memory_order_acquire);
  seat(self, to);

  void* fake_stack = nullptr;
  if (has_asan()) {
    __sanitizer_start_switch_fiber(from_has_ended ? nullptr : &fake_stack, to.seat->stack,
                                   to.seat->stack_size);
  }
  if (has_tsan()) {
    if (from_has_ended) self.dead_fiber = from.tsan_fiber;
    if (to.tsan_fiber == nullptr) {
      // The VP that happens to run before a new one is not thereby ordered before it.
      if (annotates_for_tsan()) AnnotateIgnoreSyncBegin("", 0);
      to.tsan_fiber = __tsan_create_fiber(tsan_no_sync);
      if (annotates_for_tsan()) AnnotateIgnoreSyncEnd("", 0);
      if (to.name[0] != '\0') __tsan_set_fiber_name(to.tsan_fiber, to.name.data());
    }
    annotate_release(static_cast<detail::core_view*>(&self));  // For core_private.
    __tsan_switch_to_fiber(to.tsan_fiber, core_has_tsan ? 0 : tsan_no_sync);
  }
  complete_switch(jump(context, from), fake_stack);

  exceptions.restore(*this_master().exceptions);
  if (own_rounding) std::fesetenv(&floating_point);
}

void arrive(boost::context::detail::transfer_t left) noexcept {
  if (!this_master().direct) [[unlikely]] {
    return arrive_carefully(left.fctx, left.data);
  }
  complete(handover{left.fctx, static_cast<std::atomic<void*>*>(left.data)});
}

vp_record& prepare_vp(const engine& runtime, slot& stack, vp_kind kind, std::size_t closure_size,
                      entry_function entry) noexcept {
  if (runtime.observed) [[unlikely]] {
    clean_for_sanitizers(stack);
  }
  const std::size_t above =
      colour_of(stack) + (sizeof(vp_record) + closure_size + 15 + 63) / 64 * 64;
  std::byte* const top = stack.stack + stack.stack_size - above;
  vp_record& made = *::new (top) vp_record(kind, &stack);
  made.id = stack.new_id();
  made.stack_top = reinterpret_cast<std::uintptr_t>(top);
  made.inline_floor = reinterpret_cast<std::uintptr_t>(stack.stack) + runtime.inline_room;
  made.context.store(boost::context::detail::make_fcontext(top, stack.stack_size - above, entry),
                     std::memory_order_relaxed);
  return made;
}

void adopt_thread(vp_record& record) noexcept {
  if (has_tsan()) record.tsan_fiber = __tsan_get_current_fiber();
  pthread_attr_t attributes;
  if (has_asan() && pthread_getattr_np(pthread_self(), &attributes) == 0) {
    void* lowest = nullptr;
    pthread_attr_getstack(&attributes, &lowest, &record.seat->stack_size);
    record.seat->stack = static_cast<std::byte*>(lowest);
    pthread_attr_destroy(&attributes);
  }
}

}  // namespace vms::core
