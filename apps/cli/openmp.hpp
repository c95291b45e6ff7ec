// `--openmp`: a program that GCC built runs on VMS's stand-in for libgomp.
#pragma once

#include <filesystem>
#include <functional>

#include "commands.hpp"

namespace vms::cli {

/// Throws usage_error if it is missing.
std::filesystem::path stand_in_library();

/// Calls `command`, which starts `program`, in a child process whose programs find the stand-in.
/// Says so if none of them started a region. Throws usage_error for a program that cannot use it.
int with_openmp(const words& program, const std::function<int()>& command);

}  // namespace vms::cli
