// The names of kinds of work. Equal names are one pointer, which is valid for good.
#pragma once

namespace vms::core {

inline constexpr const char* unknown_task = "task";
inline constexpr const char* unknown_vp = "VP";

/// These return null for a kind past the 65,536th, or if there is no memory.
const char* kind_named(const char* name) noexcept;
/// Such as "main.cpp:12". Null too if the site is not a line of the user's.
const char* kind_at(const void* site) noexcept;

}  // namespace vms::core
