// `vms calibrate`: writes this machine's costs and topology.
#include <fmt/format.h>
#include <hwloc.h>

#include <cstdlib>
#include <memory>

#include <vms/runtime.hpp>

#include "calibrate/probes.hpp"
#include "commands.hpp"
#include "output.hpp"

namespace vms::cli {
namespace {

/// Without the CPUs that the process may not use, as a runtime would see it.
std::string topology_as_xml(const topology& machine) {
  hwloc_topology_t raw = nullptr;
  if (hwloc_topology_init(&raw) != 0) throw std::bad_alloc();
  const std::unique_ptr<hwloc_topology, void (*)(hwloc_topology_t)> owner(raw,
                                                                          &hwloc_topology_destroy);
  const std::unique_ptr<hwloc_bitmap_s, void (*)(hwloc_bitmap_t)> allowed(hwloc_bitmap_alloc(),
                                                                          &hwloc_bitmap_free);
  char* text = nullptr;
  int length = 0;
  if (hwloc_topology_load(raw) != 0) throw std::runtime_error("hwloc cannot read this machine");
  if (hwloc_get_cpubind(raw, allowed.get(), HWLOC_CPUBIND_THREAD) == 0 &&
      machine.hardware_threads < hwloc_get_nbobjs_by_type(raw, HWLOC_OBJ_PU)) {
    hwloc_topology_restrict(raw, allowed.get(), 0);
  }
  if (hwloc_topology_export_xmlbuffer(raw, &text, &length, 0) != 0) {
    throw std::runtime_error("hwloc cannot describe this machine");
  }
  std::string xml(text);
  hwloc_free_xmlbuffer(raw, text);
  return xml;
}

std::string line(const char* name, std::optional<double> value, const char* unit,
                 const char* why_not) {
  if (!value) return fmt::format("# {} keeps its default: {}\n", name, why_not);
  return fmt::format("{} = {:.{}f}  # {}\n", name, *value, std::string_view(unit) == "ns" ? 0 : 2,
                     unit);
}

}  // namespace

int calibrate(const std::string& path) {
  check_writable(path);
  for (const char* each :
       {"VMS_SIMULATE", "VMS_CORES", "VMS_SCHEDULER", "VMS_PLUGINS", "VMS_TRACE", "VMS_MASTER_LOCK",
        "VMS_PLACEMENT", "VMS_HARDWARE_THREADS", "VMS_REPLAY"}) {
    unsetenv(each);
  }
  fmt::print(stderr, "measuring, for some seconds; leave the machine otherwise idle\n");
  const topology machine = read_topology();
  const runtime_costs times = vms::run([&] { return measure_runtime(machine); });
  const bandwidths rates = vms::run([&] { return measure_memory(machine); });

  constexpr const char* one_core = "there is one core";
  write_output(path,
               "vms-machine 1\n" + line("request", times.request, "ns", "") +
                   line("dispatch", times.dispatch, "ns", "") +
                   line("transfer", times.transfer, "ns", one_core) +
                   line("steal", times.steal, "ns", one_core) +
                   line("migration", times.migration, "ns", one_core) +
                   line("wake", times.wake, "ns", one_core) +
                   line("core_gbs", rates.core, "GB/s", "") +
                   line("node_gbs", rates.node, "GB/s, which all the cores of one node drew", "") +
                   line("link_gbs", rates.link, "GB/s", "there is one node") + "topology\n" +
                   topology_as_xml(machine));
  return 0;
}

}  // namespace vms::cli
