#pragma once

#include <cstdint>
#include <mutex>
#include <vector>

#include <vms/topology.hpp>

#include "master/ticker.hpp"

namespace vms::core {

/// Asks the kernel now and then on which nodes the process's own pages lie. A program may free its
/// data before the runtime stops, so the largest count is the one that is kept.
class page_census {
 public:
  /// Starts a thread. Throws resource_error.
  explicit page_census(const topology& machine);

  /// Bytes on each node. Empty if the kernel does not say.
  [[nodiscard]] std::vector<std::uint64_t> largest();

 private:
  duration count();

  const topology& machine_;
  std::mutex lock_;
  std::vector<std::uint64_t> largest_;
  ticker ticks_;
};

}  // namespace vms::core
