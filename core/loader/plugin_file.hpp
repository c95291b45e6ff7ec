#pragma once

#include <memory>
#include <span>
#include <string>
#include <vector>

#include <vms/plugin/abi.h>

namespace vms::core {

/// A shared library whose descriptor has been checked. It stays mapped for good.
struct plugin_file {
  std::string path;
  const vms_plugin_descriptor* descriptor = nullptr;
  std::vector<vms_parameter> parameters{};     // With the values to use.
  std::string chosen{};                        // What the user set, such as ":patience=0".
  std::shared_ptr<const plugin_file> inner{};  // What it wraps.

  /// Throws plugin_error with the file and the cause.
  static plugin_file open(const std::string& path);

  /// Takes "KEY=VALUE:KEY=VALUE". Throws plugin_error, which lists the parameters.
  void set_parameters(const std::string& settings);
  /// Such as "patience=200 (what it means; from 0 to 1000)", for each.
  [[nodiscard]] std::string describe_parameters() const;

  [[nodiscard]] bool is_scheduler() const noexcept {
    return descriptor->kind == VMS_KIND_SCHEDULER;
  }
  /// In lower case.
  [[nodiscard]] std::string interface_name() const;
  /// Such as "mutex=fifo (/path/mutex.fifo.so)", and then the same for what it wraps.
  [[nodiscard]] std::string title() const;
  [[nodiscard]] bool operator==(const plugin_file& other) const noexcept {
    return descriptor == other.descriptor && chosen == other.chosen;
  }

  /// A construct's flags, together with those of what it wraps.
  [[nodiscard]] std::uint32_t construct_flags() const noexcept;
  [[nodiscard]] bool has_fast_paths() const noexcept;
  /// Throws plugin_error if it, or what it wraps, was built from another header of its interface
  /// than `user` was, whose layouts may be unknown.
  void check_against(const std::string& user, std::uint32_t version,
                     std::span<const vms_request_layout> users) const;
  /// Empty if the plugin gives none.
  [[nodiscard]] std::span<const vms_request_layout> layouts() const noexcept;

  /// Copies of the table, in which what an older plugin lacks is null.
  [[nodiscard]] vms_construct_table construct_table() const noexcept;
  [[nodiscard]] vms_scheduler_table scheduler_table() const noexcept;
};

/// Keeps the shared library that holds `address` mapped, even if its user closes it.
void keep_mapped(const void* address) noexcept;

}  // namespace vms::core
