#pragma once

#include <exception>
#include <type_traits>

#include <vms/plugin/abi.h>

namespace vms::plugin {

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

}  // namespace vms::detail
