// Measures what the simulator charges for. Call these from a VP of a runtime with default options.
#pragma once

#include <optional>

#include <vms/topology.hpp>

namespace vms::cli {

/// In nanoseconds. All but the first two need a second core.
struct runtime_costs {
  double request = 0;
  double dispatch = 0;
  std::optional<double> transfer;
  std::optional<double> steal;
  std::optional<double> migration;
  std::optional<double> wake;
};

/// In GB/s, of a triad, counting the 24 bytes of each element that it names.
struct bandwidths {
  double core = 0;
  double node = 0;
  std::optional<double> link;
};

runtime_costs measure_runtime(const topology& machine);
bandwidths measure_memory(const topology& machine);

}  // namespace vms::cli
