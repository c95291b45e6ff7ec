// A replay token is its version, such as "v2-", then numbers in base 32 of variable length, then a
// checksum.
#pragma once

#include <cstdint>
#include <string>
#include <string_view>

#include "check/run_record.hpp"

namespace vms::core {

inline constexpr std::uint32_t greatest_step_limit = 10'000'000;

std::string to_token(const plan& replay);

/// Throws usage_error if the token is damaged or from a later release.
plan from_token(std::string_view token);

/// FNV-1a.
inline std::uint32_t mix(std::uint32_t hash, std::string_view text) noexcept {
  for (const char byte : text) hash = (hash ^ static_cast<unsigned char>(byte)) * 16777619U;
  return hash;
}

}  // namespace vms::core
