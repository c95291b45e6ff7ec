#pragma once

#include <cstddef>
#include <functional>
#include <optional>
#include <string>
#include <vector>

namespace vms {

enum class lock_mode {
  object,  ///< Each construct object and each scheduler queue has its own master lock.
  global   ///< One lock for all handlers and scheduler calls, with fast paths off.
};

enum class placement_mode {
  compact,  ///< Fill one cache and one NUMA node before the next.
  spread    ///< Take NUMA nodes in turn.
};

/// How to start a runtime. A field left unset comes from its variable, and then from the default.
struct options {
  /// How many masters, from 1 to 4,096 (VMS_CORES). Default: one for each allowed physical core.
  std::optional<int> cores{};
  /// A scheduler's name or path (VMS_SCHEDULER). Default: "steal".
  std::string scheduler{};
  /// Implementations, as "interface=name" or a path. VMS_PLUGINS supplies other interfaces.
  std::vector<std::string> plugins{};
  /// Folders to search for plugins before VMS_PLUGIN_PATH and the installed ones.
  std::vector<std::string> plugin_path{};
  /// VMS_MASTER_LOCK. Default: object.
  std::optional<lock_mode> master_lock{};
  /// Whether masters are pinned (VMS_PIN). Default: yes, unless a CPU quota limits the process.
  std::optional<bool> pin{};
  /// Which cores get a master when there are more than `cores` (VMS_PLACEMENT). Default: compact.
  std::optional<placement_mode> placement{};
  /// Whether each hardware thread counts as a core (VMS_HARDWARE_THREADS). Default: no.
  std::optional<bool> hardware_threads{};
  /// Bytes in every stack, from 16 KiB to 1 GiB (VMS_STACK_SIZE). Default: 192 KiB for a vms::vp,
  /// and 8 MiB for tasks and for the function that `run` is given.
  std::optional<std::size_t> stack_size{};
  /// A file to write a trace to when the runtime stops (VMS_TRACE).
  std::string trace{};
  /// Called on each master's thread with its core's number, before its first and after its last
  /// work. They must not use VMS. What `on_master_start` throws, starting the runtime throws.
  std::function<void(int)> on_master_start{};
  std::function<void(int)> on_master_stop{};
  /// How many vms::blocking calls may run at once, from 1 to 65,536 (VMS_BLOCKING_THREADS).
  /// Default: 256.
  std::optional<int> blocking_threads{};
};

}  // namespace vms
