#pragma once

#include <optional>
#include <string>

namespace vms::core {

inline constexpr int on_every_node = -1;

/// Where the simulator puts the pages that no numa_resource places.
struct memory_policy {
  std::optional<int> node;  // Or `on_every_node`. Without one, where they are first touched.

  /// From VMS_MEMORY: first-touch, interleave or node:N. Throws usage_error.
  static memory_policy from_environment(int nodes);
  [[nodiscard]] std::string name() const;
};

}  // namespace vms::core
