// `vms plugins` and `vms topology`.
#include <dlfcn.h>
#include <fmt/format.h>
#include <fmt/ranges.h>

#include <cstddef>
#include <map>
#include <span>

#include <vms/plugin/catalog.hpp>
#include <vms/topology.hpp>

#include "commands.hpp"
#include "json_text.hpp"

namespace vms::cli {
namespace {

/// Of a file that the catalog has checked, and so keeps loaded.
const vms_plugin_descriptor& descriptor_in(const std::string& path) {
  void* const entry = dlsym(dlopen(path.c_str(), RTLD_NOW | RTLD_NOLOAD), "vms_plugin_entry");
  if (entry == nullptr) throw std::runtime_error(path + " changed while it was being listed");
  return *reinterpret_cast<decltype(&vms_plugin_entry)>(entry)();
}

std::span<const vms_parameter> parameters_of(const vms_plugin_descriptor& descriptor) {
  if (descriptor.size <= offsetof(vms_plugin_descriptor, parameter_count) ||
      descriptor.parameters == nullptr)
    return {};
  return {descriptor.parameters, descriptor.parameter_count};
}

/// Such as "0-3, 8".
std::string spans_of(const std::vector<int>& numbers) {
  words spans;
  for (std::size_t first = 0, last = 0; first < numbers.size(); first = ++last) {
    while (last + 1 < numbers.size() && numbers[last + 1] == numbers[last] + 1) ++last;
    spans.push_back(first == last ? std::to_string(numbers[first])
                                  : fmt::format("{}-{}", numbers[first], numbers[last]));
  }
  return fmt::format("{}", fmt::join(spans, ", "));
}

void draw_node(const topology& machine, int node) {
  std::map<std::tuple<int, int, int>, std::pair<std::vector<int>, std::vector<int>>> groups;
  for (const topology::master& each : machine.masters) {
    if (each.node != node) continue;
    auto& [masters, cpus] = groups[{each.package, each.cache, each.kind}];
    masters.push_back(static_cast<int>(&each - machine.masters.data()));
    cpus.push_back(each.cpu);
  }
  const topology::numa_node& drawn = machine.nodes[node];
  fmt::print("node {}: {:.1f} GiB, distances {}\n", node,
             static_cast<double>(drawn.memory_bytes) / (1U << 30U),
             fmt::join(drawn.distances, " "));
  if (groups.empty()) fmt::print("└─ no masters\n");
  for (const auto& [key, members] : groups) {
    fmt::print("{} package {}, one cache{}: masters {} on CPUs {}\n",
               key == groups.rbegin()->first ? "└─" : "├─", std::get<0>(key),
               std::get<2>(key) != 0 ? ", slower cores" : "", spans_of(members.first),
               spans_of(members.second));
  }
}

json topology_json(const topology& machine) {
  json whole{{"masters", machine.masters.size()},
             {"numa_nodes", machine.nodes.size()},
             {"physical_cores", machine.physical_cores},
             {"hardware_threads", machine.hardware_threads},
             {"pinned", machine.pinned}};
  for (const topology::master& each : machine.masters) {
    whole["placement"].push_back({{"cpu", each.cpu},
                                  {"node", each.node},
                                  {"package", each.package},
                                  {"cache", each.cache},
                                  {"kind", each.kind}});
  }
  for (const topology::numa_node& each : machine.nodes) {
    whole["nodes"].push_back({{"os_index", each.os_index},
                              {"memory_bytes", each.memory_bytes},
                              {"distances", each.distances}});
  }
  return whole;
}

}  // namespace

int list_plugins(bool as_json) {
  const plugin::catalog found = plugin::list_plugins();
  for (const std::string& problem : found.problems) fmt::print(stderr, "vms: {}\n", problem);
  json all = json::array();
  for (const plugin::catalog_entry& each : found.plugins) {
    const vms_plugin_descriptor& descriptor = descriptor_in(each.path);
    std::string text =
        fmt::format("{:<28} {}\n", each.interface_name + '=' + each.name, descriptor.summary);
    json parameters = json::array();
    for (const vms_parameter& own : parameters_of(descriptor)) {
      parameters.push_back({{"name", own.name},
                            {"default", own.value},
                            {"least", own.least},
                            {"most", own.most},
                            {"summary", own.summary}});
      text +=
          fmt::format("{:<28} {}; from {} to {}\n", fmt::format("  :{}={}", own.name, own.value),
                      own.summary, own.least, own.most);
    }
    all.push_back({{"kind", each.kind},
                   {"interface", each.interface_name},
                   {"name", each.name},
                   {"path", each.path},
                   {"summary", each.summary},
                   {"parameters", parameters}});
    if (!as_json) fmt::print("{}", text);
  }
  if (as_json) fmt::print("{}", to_text(all));
  return 0;
}

int show_topology(const std::string& source, const runtime_flags& flags, bool as_json) {
  flags.apply();
  const topology machine = read_topology(source);
  if (as_json) {
    fmt::print("{}", to_text(topology_json(machine)));
    return 0;
  }
  fmt::print("masters: {} ({}); physical cores: {}; hardware threads: {}; NUMA nodes: {}\n",
             machine.masters.size(), machine.pinned ? "pinned" : "not pinned",
             machine.physical_cores, machine.hardware_threads, machine.nodes.size());
  for (int node = 0; node < std::ssize(machine.nodes); ++node) draw_node(machine, node);
  return 0;
}

}  // namespace vms::cli
