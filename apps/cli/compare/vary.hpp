// `--vary` and `--cores`: the values that a comparison goes through.
#pragma once

#include <optional>
#include <set>
#include <string>
#include <vector>

#include "commands.hpp"
#include "json_text.hpp"

namespace vms::cli {

/// From such as "1,2", "4-8", "8-64:8" and "1-64:x2". Throws usage_error.
std::set<int> core_counts(const words& items);

/// One key of `--vary`, and how each of its values reaches a run.
struct dimension {
  enum class kind { scheduler, cores, plugin, option, parameter, placeholder };
  struct choice {
    std::string shown;
    std::string passed{};  // A plugin's selector.
    json reported{};       // What a runtime says of an option that has this value.
  };

  std::string key;
  kind is;
  std::vector<choice> choices{};
  std::string name{};      // Of a workload's parameter, or between the braces of a placeholder.
  std::string variable{};  // Of an option.
};

/// Needs the flags to have been applied. Throws usage_error or plugin_error.
std::vector<dimension> dimensions_of(const compare_flags& chosen, const runtime_flags& flags,
                                     const words& command);

/// What the program chose in place of `given`, by a runtime's report. Nothing, if it did not.
std::optional<std::string> chosen_instead(const dimension& varied, const dimension::choice& given,
                                          const json& runtime);

}  // namespace vms::cli
