#pragma once

#include <string>
#include <vector>

namespace vms::core {

/// A null-terminated array of the strings, for exec.
std::vector<char*> c_strings(const std::vector<std::string>& strings);

/// What a command on the PATH prints; empty if it cannot be run. No shell is involved.
std::string output_of(const std::vector<std::string>& command);

}  // namespace vms::core
