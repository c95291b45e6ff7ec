// The subcommands. Each returns the exit status, or throws: usage_error and plugin_error give 2,
// anything else 1.
#pragma once

#include <optional>
#include <string>
#include <vector>

#include <vms/check.hpp>
#include <vms/options.hpp>
#include <vms/plugin/catalog.hpp>

#include "text.hpp"

namespace vms::cli {

/// The flags that reach a program as environment variables.
struct runtime_flags {
  std::optional<int> cores;
  std::string scheduler;
  words plugins;
  std::string trace;
  std::string replay;
  std::string placement;
  bool hardware_threads = false;
  bool openmp = false;
  std::string topology;  // To simulate.
  std::string costs;
  std::string memory;

  /// Checks them, and sets them in this process's environment for its children.
  void apply() const;
  /// As they would be typed, each with a space before it.
  [[nodiscard]] std::string as_typed() const;
};

/// How VMS_PLUGINS names the construct that the user typed. Throws usage_error.
std::string selector_for(const std::string& typed, const plugin::catalog_entry& found);

struct compare_flags {
  words schedulers;
  words cores;
  words vary;
  int runs = 5;
  double time_limit = 600;
  std::string json;
  std::string csv;
  std::string html;
  words workload;  // Its name, and then its arguments.
};

struct test_flags {
  std::string selector;
  std::string topology;
  double time_limit = 20;  // For each rule.
};

int list_plugins(bool as_json);
int test_plugin(const test_flags& chosen);
int show_topology(const std::string& source, const runtime_flags& flags, bool as_json);
int report(const words& files, const std::string& html);
int calibrate(const std::string& path);
int run_program(const runtime_flags& flags, const words& program);
int check_program(const check_options& chosen, const runtime_flags& flags, const words& program);
int compare(const compare_flags& chosen, const runtime_flags& flags, const words& program);

}  // namespace vms::cli
