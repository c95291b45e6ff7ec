#pragma once

#include <cstdint>

namespace vms {

/// Tells messages apart: a receive takes only a message with its own tag. No tag means `tag{0}`.
enum class tag : std::int64_t {};

}  // namespace vms
