// The plugin instances of one runtime.
#pragma once

#include <atomic>
#include <list>
#include <mutex>
#include <string>
#include <vector>

#include <vms/detail/binding.hpp>
#include <vms/plugin/abi.h>

#include "config/settings.hpp"
#include "loader/plugin_search.hpp"

namespace vms::core {

class plugin_instance {
 public:
  /// Throws plugin_error if the plugin's `create` fails.
  plugin_instance(plugin_file its_file, const vms_machine& machine);
  plugin_instance(const plugin_instance&) = delete;
  plugin_instance& operator=(const plugin_instance&) = delete;
  ~plugin_instance() { file.descriptor->destroy(state); }

  const plugin_file file;
  void* state = nullptr;

 private:
  vms_machine machine_;
};

/// What the calling thread's last call of vms_plugin_fault said, which this clears.
std::string take_fault_message();
bool has_fault_message() noexcept;

struct construct : plugin_instance {
  construct(plugin_file its_file, const vms_machine& machine)
      : plugin_instance(std::move(its_file), machine),
        table(file.construct_table()),
        polling((table.flags & VMS_CONSTRUCT_POLLS_BY_NODE) != 0
                    ? static_cast<std::size_t>(machine.nodes)
                    : 1) {}

  [[nodiscard]] bool has_fast_paths() const noexcept {
    return (table.flags & (VMS_CONSTRUCT_FAST_PATH | VMS_CONSTRUCT_FEW_FAST_PATHS)) != 0;
  }

  struct alignas(64) turn {
    std::atomic<bool> taken{false};
  };

  const vms_construct_table table;
  std::atomic<int> event_waits{0};
  std::vector<turn> polling;
  construct* next_source = nullptr;
};

class construct_set {
 public:
  /// Loads the implementations that were chosen. Defaults load when they are first used.
  construct_set(const settings& chosen, const vms_machine& machine);
  construct_set(const construct_set&) = delete;
  construct_set& operator=(const construct_set&) = delete;
  ~construct_set();

  /// The implementation behind `link`, and its handlers. Throws plugin_error.
  struct route {
    construct* target;
    std::vector<vms_handler> handlers;
    detail::binding* link;
  };
  const route& resolve(detail::binding& link, bool allow_fast_paths) {
    const void* const known = std::atomic_ref(link.construct).load(std::memory_order_acquire);
    return known != nullptr ? *static_cast<const route*>(known) : bind(link, allow_fast_paths);
  }

  /// The first of the plugins that collect outside events.
  [[nodiscard]] construct* sources() const noexcept {
    return sources_.load(std::memory_order_acquire);
  }

 private:
  const route& bind(detail::binding& link, bool allow_fast_paths);
  /// Loads the default if there is none yet, and lets go of `guard` meanwhile.
  construct& implementation_for(const detail::binding& link, std::unique_lock<std::mutex>& guard);
  construct& add(plugin_file file);

  plugin_search search_;
  const vms_machine& machine_;
  std::mutex lock_;
  std::list<construct> constructs_;
  std::list<route> routes_;
  std::atomic<construct*> sources_{};
};

}  // namespace vms::core
