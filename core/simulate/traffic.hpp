// Turns the blocks that a stretch touched into bytes from each node, and its time into computing.
#pragma once

#include <string>
#include <vector>

#include "config/memory_policy.hpp"
#include "machine/layout.hpp"
#include "simulate/caches.hpp"
#include "simulate/observer.hpp"

namespace vms::core {

/// What a stretch asks of a core and of memory. Times are in nanoseconds.
struct demand {
  double time = 0;         // On the host, without the watch.
  double host_memory = 0;  // Of that, what the host needs to move the bytes that were touched.
  double noise = 0;        // By how much that may be too little.
  double cached = 0;       // What it would need for those that the modelled caches hold.
  double touched = 0;      // Bytes.
  double missed = 0;
  std::vector<double> missed_from;  // Each node.

  void clear() noexcept {
    if (missed != 0) std::ranges::fill(missed_from, 0.0);
    time = host_memory = noise = cached = touched = missed = 0;
  }
};

class traffic_model {
 public:
  /// Throws usage_error for a bad VMS_MEMORY.
  traffic_model(const layout& machine, observer& source);

  [[nodiscard]] cache_reach reach(int core) noexcept {
    return {std::max<std::size_t>(caches_.share(core), 32), caches_.last(core).capacity() * 3 / 4};
  }
  void add(demand& to, int core, const watched_stretch& seen);

  /// Starts to count the data that is used afresh.
  void restart_census() noexcept;
  bool counts = true;
  /// Bytes on each node.
  [[nodiscard]] const std::vector<double>& census() const noexcept { return census_; }
  [[nodiscard]] const memory_policy& policy() const noexcept { return policy_; }
  /// Whether a numa_resource placed any of that data.
  [[nodiscard]] bool has_placed() const noexcept { return has_placed_; }

 private:
  [[nodiscard]] double extent_of(const page_touch& each, int core) noexcept;
  void add_bytes(std::vector<double>& to, block_id block, double bytes) noexcept;

  observer& source_;
  memory_policy policy_;
  std::vector<int> nodes_with_cores_;
  machine_caches caches_;
  block_cache_model host_cache_;
  std::vector<double> census_;
  std::uint8_t census_mark_ = 0;
  bool has_placed_ = false;
  std::size_t touches_ = 0;
};

}  // namespace vms::core
