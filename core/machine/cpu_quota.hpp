#pragma once

#include <optional>
#include <string>

namespace vms::core {

/// How many CPUs' worth of time the process's control groups allow, their parents included.
/// `root` is prefixed to every path, so that a mock tree can stand in for /proc and /sys.
std::optional<double> cpu_quota(const std::string& root = {});

}  // namespace vms::core
