#include "machine/hardware.hpp"

#include <hwloc.h>
#include <sys/single_threaded.h>

#include <algorithm>
#include <cerrno>
#include <cstdlib>
#include <filesystem>
#include <memory>
#include <new>

#include <vms/error.hpp>

#include "base/text.hpp"
#include "config/machine_file.hpp"

namespace vms::core {
namespace {

constexpr int local_distance = 10;
constexpr double most_processors = 16384;

struct topology_deleter {
  void operator()(hwloc_topology_t loaded) const noexcept { hwloc_topology_destroy(loaded); }
};
using hwloc_handle = std::unique_ptr<hwloc_topology, topology_deleter>;

hwloc_handle new_topology() {
  hwloc_topology_t raw = nullptr;
  if (hwloc_topology_init(&raw) != 0) throw std::bad_alloc();
  return hwloc_handle(raw);
}

/// hwloc's own plugins describe devices, and take several times longer to load than a runtime takes
/// to start. Only the environment turns them off, and only a lone thread may safely change that.
hwloc_handle new_topology_without_plugins() {
  constexpr const char* variable = "HWLOC_PLUGINS_PATH";
  if (__libc_single_threaded == 0 || std::getenv(variable) != nullptr) return new_topology();
  setenv(variable, "", 1);
  hwloc_topology_t raw = nullptr;
  const int status = hwloc_topology_init(&raw);
  unsetenv(variable);
  if (status != 0) throw std::bad_alloc();
  return hwloc_handle(raw);
}

std::vector<hwloc_obj_t> objects(hwloc_topology_t loaded, hwloc_obj_type_t type) {
  std::vector<hwloc_obj_t> found;
  for (hwloc_obj_t each = nullptr;
       (each = hwloc_get_next_obj_by_type(loaded, type, each)) != nullptr;) {
    found.push_back(each);
  }
  return found;
}

int ancestor(hwloc_topology_t loaded, hwloc_obj_t thread, hwloc_obj_type_t type, int otherwise) {
  const hwloc_obj* const found = hwloc_get_ancestor_obj_by_type(loaded, type, thread);
  return found != nullptr ? static_cast<int>(found->logical_index) : otherwise;
}

std::size_t cache_size(hwloc_topology_t loaded, hwloc_obj_t thread, hwloc_obj_type_t type) {
  const hwloc_obj* const found = hwloc_get_ancestor_obj_by_type(loaded, type, thread);
  return found != nullptr ? found->attr->cache.size : 0;
}

/// The nearest node, which for a core without memory of its own is one of its closest neighbour's.
int node_of(hwloc_obj_t thread, const std::vector<hwloc_obj_t>& nodes) {
  for (hwloc_obj_t around = thread; around != nullptr; around = around->parent) {
    for (const hwloc_obj* node : nodes) {
      if (hwloc_bitmap_iszero(node->cpuset) == 0 &&
          hwloc_bitmap_isincluded(node->cpuset, around->cpuset) != 0) {
        return static_cast<int>(node->logical_index);
      }
    }
  }
  return 0;
}

int kind_of([[maybe_unused]] hwloc_topology_t loaded, [[maybe_unused]] hwloc_obj_t thread) {
#if HWLOC_API_VERSION >= 0x00020400
  // hwloc ranks kinds from the slowest up. If it cannot, their efficiency is -1 and their order
  // means nothing.
  const int rank = hwloc_cpukinds_get_by_cpuset(loaded, thread->cpuset, 0);
  if (rank < 0) return 0;
  int efficiency = -1;
#if HWLOC_API_VERSION >= 0x00030000
  hwloc_cpukinds_get_info(loaded, rank, nullptr, &efficiency, nullptr, 0);
#else
  hwloc_cpukinds_get_info(loaded, rank, nullptr, &efficiency, nullptr, nullptr, 0);
#endif
  if (efficiency >= 0) return hwloc_cpukinds_get_nr(loaded, 0) - 1 - rank;
#endif
  return 0;
}

/// Measured latencies where the machine lists them; otherwise a guess from the sockets.
std::vector<int> distances_from(hwloc_topology_t loaded, hwloc_obj_t from,
                                const std::vector<hwloc_obj_t>& nodes) {
  hwloc_distances_s* matrix = nullptr;
  unsigned count = 1;
  hwloc_distances_get_by_type(loaded, HWLOC_OBJ_NUMANODE, &count, &matrix,
                              HWLOC_DISTANCES_KIND_MEANS_LATENCY, 0);
  const auto latency = [&](hwloc_obj_t to) {
    hwloc_uint64_t there = 0;
    hwloc_uint64_t back = 0;
    if (matrix != nullptr) hwloc_distances_obj_pair_values(matrix, from, to, &there, &back);
    return there;
  };
  const int package = ancestor(loaded, from, HWLOC_OBJ_PACKAGE, -1);
  const hwloc_uint64_t local = latency(from);
  std::vector<int> row;
  for (hwloc_obj_t to : nodes) {
    if (to == from) {
      row.push_back(local_distance);
    } else if (local != 0 && latency(to) != 0) {
      const auto scaled = std::min<hwloc_uint64_t>(latency(to) * local_distance / local, 10'000);
      row.push_back(std::max(static_cast<int>(scaled), local_distance));
    } else {
      row.push_back(ancestor(loaded, to, HWLOC_OBJ_PACKAGE, -2) == package ? 12 : 20);
    }
  }
  if (matrix != nullptr) hwloc_distances_release(loaded, matrix);
  return row;
}

hardware reduce(hwloc_topology_t loaded) {
  hardware made;
  const auto nodes = objects(loaded, HWLOC_OBJ_NUMANODE);
  for (hwloc_obj_t node : nodes) {
    made.nodes.push_back({static_cast<int>(node->os_index), node->attr->numanode.local_memory,
                          distances_from(loaded, node, nodes)});
  }
  const auto threads = objects(loaded, HWLOC_OBJ_PU);
  const int past_all = static_cast<int>(threads.size());
  for (hwloc_obj_t thread : threads) {
    const int node = node_of(thread, nodes);
    const int alone = past_all + static_cast<int>(thread->logical_index);
    const int core = ancestor(loaded, thread, HWLOC_OBJ_CORE, alone);
    made.threads.push_back(
        {{static_cast<int>(thread->os_index), node, ancestor(loaded, thread, HWLOC_OBJ_PACKAGE, 0),
          ancestor(loaded, thread, HWLOC_OBJ_L3CACHE, past_all + node), kind_of(loaded, thread)},
         core,
         ancestor(loaded, thread, HWLOC_OBJ_L2CACHE, past_all + core),
         cache_size(loaded, thread, HWLOC_OBJ_L2CACHE),
         cache_size(loaded, thread, HWLOC_OBJ_L3CACHE)});
  }
  return made;
}

[[noreturn]] void reject(const std::string& source, const std::string& problem) {
  throw usage_error("the topology " + quote(source) + ' ' + problem);
}

/// The digits of the major version in the `topology` tag; empty if it has none.
std::string_view xml_version(std::string_view text) {
  const std::size_t tag = text.find("<topology");
  const std::size_t name = text.find("version", tag);
  const std::size_t end = text.find('>', tag);
  const std::size_t first = text.find_first_of("0123456789", name);
  if (first >= end) return {};
  return text.substr(first, text.find_first_not_of("0123456789", first) - first);
}

bool load_xml(hwloc_topology_t into, const std::string& source, std::string text) {
  const std::string_view digits = xml_version(text);
  const unsigned version = parse_number<unsigned>(digits).value_or(0);
  const unsigned installed = hwloc_get_api_version() >> 16U;
  // Version 3 differs only in devices and in additions, which hwloc 2 passes over.
  if (version == 3 && installed == 2) text.replace(digits.data() - text.data(), digits.size(), "2");
  const bool loaded =
      text.find("<topology") != std::string::npos &&
      hwloc_topology_set_xmlbuffer(into, text.c_str(), static_cast<int>(text.size() + 1)) == 0 &&
      hwloc_topology_load(into) == 0;
  if (loaded || version <= installed) return loaded;
  reject(source,
         "is hwloc XML version " + std::to_string(version) + ", newer than the installed hwloc " +
             std::to_string(installed) +
             ", which could not read it; convert it with the newer hwloc's `lstopo -i FILE.xml "
             "--export-xml-flags v2 NEW.xml`, or install that hwloc");
}

void load_file(hwloc_topology_t into, const std::string& source) {
  const auto text = read_text(source);
  if (!text) {
    reject(source, "cannot be read: " + error_text(errno) +
                       "; name a file that `lstopo FILE.xml` or `vms calibrate` wrote, or a "
                       "synthetic string");
  }
  if (machine_file::is_one(*text)) {
    const machine_file file(source, *text);
    if (file.topology.empty()) file.reject(file.topology_line, "ends the file with no topology");
    if (!load_xml(into, source, file.topology)) {
      file.reject(file.topology_line, "begins a topology whose XML is damaged or cut short");
    }
  } else if (!load_xml(into, source, std::string(trim(*text)))) {
    reject(source, "is not hwloc XML, or is damaged; write it with `lstopo FILE.xml`");
  }
}

void load_synthetic(hwloc_topology_t into, const std::string& source) {
  double threads = 1;
  for (const std::string& level : split(source, ' ')) {
    const std::string bare = level.substr(0, level.find('('));
    threads *= parse_number<double>(bare.substr(bare.find(':') + 1)).value_or(1);
  }
  if (threads > most_processors) reject(source, "has more than 16,384 hardware threads");
  if (hwloc_topology_set_synthetic(into, source.c_str()) != 0 || hwloc_topology_load(into) != 0) {
    reject(source,
           "is neither a file nor an hwloc synthetic string such as \"pack:2 numa:1 core:4 pu:2\"");
  }
}

}  // namespace

bool hardware::has_cores(int node) const noexcept {
  return threads.empty() || std::ranges::any_of(threads, [node](const hardware_thread& each) {
           return each.place.node == node;
         });
}

const hardware& this_machine() {
  static const hardware& machine = *new hardware([] {
    const hwloc_handle loaded = new_topology_without_plugins();
    // That backend moves the calling thread from core to core.
    hwloc_topology_set_components(loaded.get(), HWLOC_TOPOLOGY_COMPONENTS_FLAG_BLACKLIST, "x86");
    if (hwloc_topology_load(loaded.get()) != 0) return hardware{{}, {{0, 0, {local_distance}}}};
    return reduce(loaded.get());
  }());
  return machine;
}

hardware described_machine(const std::string& source) {
  const hwloc_handle loaded = new_topology();
  std::error_code ignored;
  if (std::filesystem::exists(source, ignored) || source.find('/') != std::string::npos ||
      lower(source).ends_with(".xml")) {
    load_file(loaded.get(), source);
  } else {
    load_synthetic(loaded.get(), source);
  }
  return reduce(loaded.get());
}

}  // namespace vms::core
