// Where, when and how a comparison was made.
#pragma once

#include <array>

#include "commands.hpp"
#include "json_text.hpp"

namespace vms::cli {

inline constexpr std::array origin_keys{"started", "host", "versions", "options", "environment"};

/// An object with those keys. To be called before the flags are applied.
json origin_of(const compare_flags& chosen, const runtime_flags& flags);

/// A line for each of them that `origin` has.
words describe_origin(const json& origin);

}  // namespace vms::cli
