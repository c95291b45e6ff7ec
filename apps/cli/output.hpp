// Files that a command writes. The path "-" is standard output.
#pragma once

#include <string>

namespace vms::cli {

/// Fails before the work rather than after it, and changes no file that is already there.
void check_writable(const std::string& path);
void write_output(const std::string& path, const std::string& text);

}  // namespace vms::cli
