// Switching a master from one VP's stack to another's.
#pragma once

#include <boost/context/detail/fcontext.hpp>

#include "master/engine.hpp"
#include "master/master.hpp"
#include "master/rounding.hpp"

namespace vms::core {

using detail::handover;

/// Whether a switch has nothing to save but registers. Between VPs, the thread holds no exception
/// and has the default rounding mode.
[[gnu::always_inline]] inline bool can_jump(const master& self) noexcept {
  return self.direct && self.exceptions->caught == nullptr &&
         (self.exceptions->uncaught | other_cxx_libraries.load(relaxed)) == 0 &&
         (switch_keeps_rounding || rounding_state() == self.runtime.rounding);
}

/// Hands the master over to `to`, whose context the caller has read.
[[gnu::always_inline]] inline void seat(master& self, vp_record& to) noexcept {
  to.context.store(nullptr, std::memory_order_relaxed);
  to.last_core = static_cast<std::int16_t>(self.index);
  self.fork_floor.store(UINTPTR_MAX, std::memory_order_relaxed);
  std::atomic_ref(self.running).store(&to, std::memory_order_relaxed);
}

/// Boost's transfer_t and handover are both two pointers; the cast lets this be a tail call.
[[gnu::always_inline]] inline handover jump(void* context, vp_record& from) {
  using jump_function = handover (*)(void*, void*);
  const auto erased = reinterpret_cast<void (*)()>(&boost::context::detail::jump_fcontext);
  return reinterpret_cast<jump_function>(erased)(context, &from.context);
}

/// Also carries exceptions and rounding, and tells the sanitizers. `to` has been saved.
void switch_carefully(master& self, vp_record& from, vp_record& to, bool from_has_ended) noexcept;

/// The first thing that a new context does.
void arrive(boost::context::detail::transfer_t left) noexcept;

using entry_function = void (*)(boost::context::detail::transfer_t);

/// A VP on the slot's stack, with `closure_size` bytes of room just above its record.
vp_record& prepare_vp(const engine& runtime, slot& stack, vp_kind kind, std::size_t closure_size,
                      entry_function entry) noexcept;
inline void* closure_of(vp_record& record) noexcept {
  return reinterpret_cast<std::byte*>(&record) + (sizeof(vp_record) + 15) / 16 * 16;
}

/// Makes the calling thread's own stack the context that `record` stands for.
void adopt_thread(vp_record& record) noexcept;

inline void reset_rounding(const engine& runtime) noexcept {
  if (rounding_state() != runtime.rounding) [[unlikely]] {
    std::fesetenv(&runtime.floating_point);
  }
}

}  // namespace vms::core
