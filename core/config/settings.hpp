// Options, the environment and the defaults, merged and checked.
#pragma once

#include <cstddef>
#include <functional>
#include <optional>
#include <string>
#include <vector>

#include <vms/options.hpp>

namespace vms::core {

inline constexpr int max_cores = 4096;
inline constexpr std::size_t min_stack_size = std::size_t{16} << 10U;
// A million stacks of this size need 100,000 page tables, which hypervisors can still shadow.
inline constexpr std::size_t default_stack_size = std::size_t{192} << 10U;
inline constexpr std::size_t max_stack_size = std::size_t{1} << 30U;

struct settings {
  std::optional<int> cores;
  std::string scheduler;
  std::vector<std::string> plugins;  // Of two for one interface, the later wins.
  std::vector<std::string> plugin_path;
  lock_mode master_lock = lock_mode::object;
  std::optional<bool> pin;
  placement_mode placement = placement_mode::compact;
  bool hardware_threads = false;
  std::optional<std::size_t> stack_size;
  int blocking_threads = 256;
  std::string trace;
  std::function<void(int)> on_master_start;
  std::function<void(int)> on_master_stop;
};

/// Throws usage_error, naming the option or variable.
/// `size` is that of `options` in the release that the caller was built with.
settings resolve(const options& chosen, std::size_t size = sizeof(options));

/// The folders in VMS_PLUGIN_PATH.
std::vector<std::string> plugin_path_from_environment();

void check_stack_size(std::size_t bytes, const char* source);

}  // namespace vms::core
