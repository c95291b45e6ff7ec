#pragma once

#include <cfenv>
#include <cstdint>

namespace vms::core {

#if defined(__x86_64__)
inline constexpr bool switch_keeps_rounding = true;  // Boost.Context saves it.

/// A value that differs between rounding modes. Rounding two numbers, without raising a flag, is
/// several times faster than reading the control register.
inline std::uint64_t rounding_state() noexcept {
  if (!__builtin_cpu_supports("sse4.1")) return static_cast<std::uint64_t>(std::fegetround());
  std::uint64_t pair = 0xBF40'0000'3F40'0000;  // 0.75F and -0.75F
  asm volatile("roundps $12, %0, %0" : "+x"(pair));
  return pair;
}
#elif defined(__aarch64__)
inline constexpr bool switch_keeps_rounding = false;

/// The whole control register, so that flush-to-zero follows a VP too, as it does on x86-64.
inline std::uint64_t rounding_state() noexcept {
  std::uint64_t control = 0;
  asm volatile("mrs %0, fpcr" : "=r"(control));
  return control;
}
#else
inline constexpr bool switch_keeps_rounding = false;
inline std::uint64_t rounding_state() noexcept {
  return static_cast<std::uint64_t>(std::fegetround());
}
#endif

struct floating_point_state {
  std::uint64_t modes;   // As rounding_state, but always with flush-to-zero and the traps.
  std::fexcept_t flags;  // The exceptions that have been raised.
};

#if defined(__x86_64__)
// The x87's flags are no part of a context, and stay with their thread.
inline constexpr unsigned flags_in_mxcsr = 0x3F;

inline floating_point_state read_floating_point() noexcept {
  const unsigned word = __builtin_ia32_stmxcsr();
  return {word & ~flags_in_mxcsr, static_cast<std::fexcept_t>(word & flags_in_mxcsr)};
}

inline void set_floating_point_flags(std::fexcept_t flags) noexcept {
  __builtin_ia32_ldmxcsr((__builtin_ia32_stmxcsr() & ~flags_in_mxcsr) | flags);
}
#else
inline floating_point_state read_floating_point() noexcept {
  std::fexcept_t flags{};
  std::fegetexceptflag(&flags, FE_ALL_EXCEPT);
  return {rounding_state(), flags};
}

inline void set_floating_point_flags(std::fexcept_t flags) noexcept {
  std::fesetexceptflag(&flags, FE_ALL_EXCEPT);
}
#endif

}  // namespace vms::core
