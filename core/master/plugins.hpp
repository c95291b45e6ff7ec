// The plugin instances of one runtime.
#pragma once

#include <atomic>
#include <list>
#include <map>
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
  /// `its_inner` is the instance of what the file wraps, or null.
  construct(plugin_file its_file, const vms_machine& machine, construct* its_inner);

  /// Whether it does anything with that request.
  [[nodiscard]] bool handles(std::uint32_t index) const noexcept;

  struct alignas(64) turn {
    std::atomic<bool> taken{false};
  };

  construct* const inner;
  const vms_construct_table table;  // With the flags of what it wraps.
  const bool has_fast_paths = file.has_fast_paths();
  std::atomic<int>& event_waits;  // A wrapper's count as those of what it wraps.
  std::vector<turn> polling;
  construct* next_source = nullptr;

 private:
  std::atomic<int> own_event_waits_{0};
  std::vector<vms_handler> inner_handlers_;
};

class construct_set {
 public:
  /// Loads the implementations that were chosen. Defaults load when they are first used.
  construct_set(const settings& chosen, const vms_machine& machine);
  construct_set(const construct_set&) = delete;
  construct_set& operator=(const construct_set&) = delete;
  ~construct_set();

  /// An implementation behind `link`, and its handlers.
  struct route {
    construct* target;
    std::vector<vms_handler> handlers;
    detail::binding* link;
    std::uint32_t object_plugin = 0;
    const route* next = nullptr;  // Among those for single objects.
  };
  /// These throw plugin_error.
  const route& resolve(detail::binding& link, bool allow_fast_paths) {
    const void* const known = std::atomic_ref(link.construct).load(std::memory_order_acquire);
    return known != nullptr ? *static_cast<const route*>(known) : bind(link, allow_fast_paths);
  }
  /// For a request to objects that may have an implementation of their own. `second` may be null.
  const route& resolve(detail::binding& link, bool allow_fast_paths, vms_object& object,
                       vms_object* second);

  [[nodiscard]] const plugin_search& search() const noexcept { return search_; }
  /// Throws usage_error if requests have already gone to another default of the file's interface.
  void check_new_default(const plugin_file& file);
  void stop_fast_paths(const std::string& interface_name);

  /// Calls each plugin's `on_runtime_end`, once. Returns one that failed in it, or null.
  const plugin_file* announce_end() noexcept;

  /// The first of the plugins that collect outside events.
  [[nodiscard]] construct* sources() const noexcept {
    return sources_.load(std::memory_order_acquire);
  }

 private:
  const route& bind(detail::binding& link, bool allow_fast_paths);
  const route& bind_object_plugin(detail::binding& link, std::uint32_t number);
  route& add_route(detail::binding& link, construct& target);
  /// Loads the default if there is none yet, and lets go of `guard` meanwhile.
  construct& implementation_for(const detail::binding& link, std::unique_lock<std::mutex>& guard);
  construct& instance_of(const plugin_file& file);

  plugin_search search_;
  const vms_machine& machine_;
  std::mutex lock_;
  std::list<construct> constructs_;  // A wrapper comes before what it wraps, and ends before it.
  std::map<std::string, construct*> chosen_;    // By interface: by the options,
  std::map<std::string, construct*> defaults_;  // and otherwise.
  std::list<route> routes_;
  std::atomic<const route*> object_routes_{};
  std::atomic<construct*> sources_{};
  bool has_ended_ = false;
};

}  // namespace vms::core
