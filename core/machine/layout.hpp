// Decides how many masters there are and where each goes.
#pragma once

#include <optional>
#include <string>
#include <vector>

#include <vms/plugin/abi.h>
#include <vms/topology.hpp>

#include "config/settings.hpp"
#include "machine/hardware.hpp"

namespace vms::core {

/// What the process's surroundings leave it of a machine.
struct allowance {
  std::vector<int> cpus;  // Empty: all.
  std::optional<double> quota;
  int local_rank = 0;  // Among the processes that a launcher such as mpirun put on this host.
  int local_ranks = 1;
};

class layout {
 public:
  layout(const hardware& machine, const allowance& allowed, const settings& chosen);

  /// On this machine if `source` is empty, otherwise on the one that it describes.
  static layout plan(const std::string& source, const settings& chosen);

  [[nodiscard]] const topology& where() const noexcept { return where_; }
  [[nodiscard]] const std::vector<int>& allowed_cpus() const noexcept { return allowed_cpus_; }
  /// One for each master.
  [[nodiscard]] const std::vector<hardware_thread>& threads() const noexcept { return threads_; }
  /// Whether or not those cores have masters. Never empty.
  [[nodiscard]] const std::vector<int>& nodes_with_cores() const noexcept {
    return nodes_with_cores_;
  }
  [[nodiscard]] int cores() const noexcept { return static_cast<int>(where_.masters.size()); }
  [[nodiscard]] bool oversubscribed() const noexcept { return oversubscribed_; }
  /// It points into this object.
  [[nodiscard]] vms_machine for_plugins() const noexcept;

 private:
  void measure();

  topology where_;
  std::vector<hardware_thread> threads_;
  std::vector<int> allowed_cpus_;
  std::vector<int> nodes_with_cores_;
  bool oversubscribed_ = false;
  std::vector<int> node_of_core_;
  std::vector<int> core_distance_;
  std::vector<int> node_distance_;
};

}  // namespace vms::core
