#include "machine/cpu_quota.hpp"

#include <algorithm>
#include <cstdint>
#include <string_view>

#include "base/text.hpp"

namespace vms::core {
namespace {

bool lists_cpu(std::string_view controllers) {
  const auto names = split(controllers, ',');
  return std::ranges::find(names, "cpu") != names.end();
}

std::optional<double> quota_in(const std::string& folder, bool version2) {
  const auto text = [&](const char* file) { return read_file(folder + file).value_or(""); };
  const auto words = split(
      version2 ? text("/cpu.max") : text("/cpu.cfs_quota_us") + ' ' + text("/cpu.cfs_period_us"),
      ' ');
  if (words.size() != 2) return std::nullopt;
  const auto quota = parse_number<std::int64_t>(words[0]).value_or(0);
  const auto period = parse_number<std::int64_t>(words[1]).value_or(0);
  if (quota <= 0 || period <= 0) return std::nullopt;
  return static_cast<double>(quota) / static_cast<double>(period);
}

/// The process's group in the version 2 hierarchy, or in version 1's for the cpu controller.
std::string own_group(const std::string& root, bool version2) {
  for (const auto& line : split(read_file(root + "/proc/self/cgroup").value_or(""), '\n')) {
    const std::size_t first = line.find(':');
    const std::size_t second = line.find(':', first + 1);
    if (second == std::string::npos) continue;
    const std::string controllers = line.substr(first + 1, second - first - 1);
    if (version2 ? controllers.empty() : lists_cpu(controllers)) return line.substr(second + 1);
  }
  return {};
}

}  // namespace

std::optional<double> cpu_quota(const std::string& root) {
  std::optional<double> least;
  for (const auto& line : split(read_file(root + "/proc/self/mountinfo").value_or(""), '\n')) {
    // id parent device root mount-point options... - type source controllers
    const std::size_t dash = line.find(" - cgroup");
    if (dash == std::string::npos) continue;
    const auto mount = split(line.substr(0, dash), ' ');
    const auto system = split(line.substr(dash + 3), ' ');
    const bool version2 = system[0] == "cgroup2";
    if (mount.size() < 5 || (!version2 && !lists_cpu(system.back()))) continue;

    std::string group = own_group(root, version2);
    if (mount[3] != "/") group = group.starts_with(mount[3]) ? group.substr(mount[3].size()) : "";
    const std::string mount_point = root + mount[4];
    for (;;) {
      const auto quota = quota_in(mount_point + group, version2);
      if (quota && (!least || *quota < *least)) least = quota;
      const std::size_t slash = group.rfind('/');
      if (slash == std::string::npos) break;
      group.resize(slash);
    }
  }
  return least;
}

}  // namespace vms::core
