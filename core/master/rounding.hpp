#pragma once

#include <cfenv>

namespace vms::core {

#if defined(__x86_64__)
inline constexpr bool switch_keeps_rounding = true;  // Boost.Context saves it.
/// The floating-point modes, without the flags that arithmetic raises.
inline unsigned rounding_state() noexcept { return __builtin_ia32_stmxcsr() & ~0x3FU; }
#else
inline constexpr bool switch_keeps_rounding = false;
inline unsigned rounding_state() noexcept { return static_cast<unsigned>(std::fegetround()); }
#endif

}  // namespace vms::core
