#include "results/origin.hpp"

#include <fmt/chrono.h>
#include <fmt/format.h>
#include <fmt/ranges.h>
#include <hwloc.h>
#include <sys/utsname.h>
#include <unistd.h>

#include <ctime>
#include <fstream>

#include <vms/plugin/abi.h>
#include <vms/topology.hpp>

namespace vms::cli {
namespace {

/// What follows `label` and any colon on the first line of a file that starts with it.
json field_in(const char* path, const std::string& label) {
  std::ifstream file(path);
  for (std::string line; std::getline(file, line);) {
    if (line.starts_with(label)) return trimmed(line.substr(line.find(':') + 1));
  }
  return nullptr;
}

json this_host() {
  utsname system{};
  uname(&system);
  const topology machine = read_topology();
  std::uint64_t memory = 0;
  for (const topology::numa_node& each : machine.nodes) memory += each.memory_bytes;
  double load = 0;
  return {{"name", system.nodename},
          {"processor", field_in("/proc/cpuinfo", "model name")},
          {"architecture", system.machine},
          {"physical_cores", machine.physical_cores},
          {"hardware_threads", machine.hardware_threads},
          {"numa_nodes", machine.nodes.size()},
          {"memory_bytes", memory},
          {"governor", field_in("/sys/devices/system/cpu/cpu0/cpufreq/scaling_governor", "")},
          {"load", getloadavg(&load, 1) == 1 ? json(std::round(100 * load) / 100) : json()}};
}

json versions_here() {
  utsname system{};
  uname(&system);
#ifdef __clang__
  constexpr const char* compiler = "Clang " __clang_version__;
#else
  constexpr const char* compiler = "GCC " __VERSION__;
#endif
  return {{"vms", VMS_VERSION},
          {"plugin_abi", VMS_ABI_VERSION},
          {"compiler", trimmed(compiler)},
          {"hwloc", HWLOC_VERSION},
          {"kernel", fmt::format("{} {}", system.sysname, system.release)}};
}

json variables_set() {
  json found = json::object();
  for (char** each = environ; *each != nullptr; ++each) {
    const std::string entry = *each;
    const std::size_t equals = entry.find('=');
    if (entry.starts_with("VMS_OPENMP_WITNESS=")) continue;  // The command's own.
    if (entry.starts_with("VMS_") || entry.starts_with("OMP_"))
      found[entry.substr(0, equals)] = entry.substr(equals + 1);
  }
  return found;
}

std::string plain_text(const json& value) {
  if (value.is_string()) return value;
  if (!value.is_structured()) return value.dump();
  words parts;
  for (const auto& [key, member] : value.items()) {
    if (member.empty() || member == json("") || member == false) continue;
    parts.push_back((value.is_object() ? key + ' ' : "") + plain_text(member));
  }
  return fmt::format("{}", fmt::join(parts, value.is_object() ? ", " : " "));
}

}  // namespace

json origin_of(const compare_flags& chosen, const runtime_flags& flags) {
  return {{"started", fmt::format("{:%FT%TZ}", fmt::gmtime(std::time(nullptr)))},
          {"host", this_host()},
          {"versions", versions_here()},
          {"options",
           {{"runs", chosen.runs},
            {"time_limit", chosen.time_limit},
            {"vary", chosen.vary},
            {"plugins", flags.plugins},
            {"openmp", flags.openmp},
            {"placement", flags.placement},
            {"hardware_threads", flags.hardware_threads},
            {"costs", flags.costs},
            {"memory", flags.memory}}},
          {"environment", variables_set()}};
}

words describe_origin(const json& origin) {
  words lines;
  for (const char* key : origin_keys) {
    const std::string text = origin.contains(key) ? plain_text(origin[key]) : "";
    if (!text.empty()) lines.push_back(fmt::format("{}: {}", key, text));
  }
  return lines;
}

}  // namespace vms::cli
