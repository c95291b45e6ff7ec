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

/// As rounding_state, but slower, and always with flush-to-zero and the traps.
inline std::uint64_t floating_point_modes() noexcept {
#if defined(__x86_64__)
  constexpr unsigned raised_flags = 0x3F;
  return __builtin_ia32_stmxcsr() & ~raised_flags;
#else
  return rounding_state();
#endif
}

}  // namespace vms::core
