#pragma once

#include "language/value.hpp"

namespace vms::script {

/// What printf would make of `pattern` and one argument, which is cast to suit the conversion.
/// Throws fault unless the pattern has at most one conversion, and that is a plain one.
std::string formatted(std::string_view pattern, const value& shown);

}  // namespace vms::script
