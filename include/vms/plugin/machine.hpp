#pragma once

#include <cstring>
#include <exception>
#include <iterator>
#include <type_traits>

#include <vms/plugin/abi.h>

namespace vms::plugin {

/// A number that the user may set after the plugin's name, as in `numa:patience=0`. A plugin lists
/// its own in `static constexpr std::array parameters`, and reads them with machine::value_of.
using parameter = vms_parameter;

/// The cores that have a master, and the NUMA nodes, each numbered from 0. Valid for as long as
/// the plugin instance that was constructed with it.
class machine {
 public:
  explicit machine(const vms_machine& raw) noexcept : raw_(&raw) {}

  [[nodiscard]] int cores() const noexcept { return raw_->cores; }
  [[nodiscard]] int nodes() const noexcept { return raw_->nodes; }
  [[nodiscard]] int node_of(int core) const noexcept { return raw_->node_of_core[core]; }
  /// 0 to itself; grows from a shared cache, to a shared node, to further nodes.
  [[nodiscard]] int core_distance(int from, int to) const noexcept {
    return raw_->core_distance[from * raw_->cores + to];
  }
  /// The relative cost of memory access; 10 is local.
  [[nodiscard]] int node_distance(int from, int to) const noexcept {
    return raw_->node_distance[from * raw_->nodes + to];
  }
  /// What the user chose for one of the plugin's parameters, or else its default.
  [[nodiscard]] double value_of(const parameter& wanted) const noexcept {
    const std::uint32_t count = raw_->size >= sizeof *raw_ ? raw_->parameter_count : 0;
    for (std::uint32_t index = 0; index < count; ++index) {
      const parameter& each = raw_->parameters[index];
      if (std::strcmp(each.name, wanted.name) == 0) return each.value;
    }
    return wanted.value;
  }

 private:
  const vms_machine* raw_;
};

}  // namespace vms::plugin

namespace vms::detail {

/// Calls into a plugin, so that no exception crosses the C ABI.
template <class Result, class Call>
[[gnu::always_inline]] inline Result or_fault(Result fallback, Call call) noexcept {
  try {
    return call();
  } catch (const std::exception& error) {
    vms_plugin_fault(error.what());
  } catch (...) {
    vms_plugin_fault("it threw an exception that is no std::exception");
  }
  return fallback;
}

template <class Plugin>
void* create_plugin(const vms_machine* raw) noexcept {
  return or_fault<void*>(nullptr, [&] {
    if constexpr (std::is_aggregate_v<Plugin> ||
                  !std::is_constructible_v<Plugin, plugin::machine>) {
      return new Plugin();
    } else {
      return new Plugin(plugin::machine(*raw));
    }
  });
}

template <class Plugin>
void destroy_plugin(void* instance) noexcept {
  delete static_cast<Plugin*>(instance);
}

/// `Made` is what the core creates for `Plugin`, which may have `parameters`.
template <class Plugin, class Made>
vms_plugin_descriptor descriptor_of(std::uint32_t kind, const char* interface_name,
                                    std::uint32_t version, const char* name, const char* summary,
                                    const void* table) noexcept {
  vms_plugin_descriptor made{VMS_ABI_VERSION,
                             sizeof made,
                             kind,
                             interface_name,
                             version,
                             name,
                             summary,
                             table,
                             &create_plugin<Made>,
                             &destroy_plugin<Made>,
                             nullptr,
                             0};
  if constexpr (requires { std::data(Plugin::parameters)->least; }) {
    made.parameters = std::data(Plugin::parameters);
    made.parameter_count = static_cast<std::uint32_t>(std::size(Plugin::parameters));
  }
  return made;
}

}  // namespace vms::detail
