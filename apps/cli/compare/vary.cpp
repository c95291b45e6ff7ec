#include "compare/vary.hpp"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>
#include <array>

#include <vms/error.hpp>
#include <vms/plugin/catalog.hpp>

#include "compare/workloads.hpp"
#include "process.hpp"
#include "results/comparison.hpp"

namespace vms::cli {
namespace {

constexpr std::array varied_options{"master-lock", "placement",        "pin",   "hardware-threads",
                                    "stack-size",  "blocking-threads", "memory"};
constexpr std::string_view workload_mark = "workload.";

void add_counts(std::set<int>& counts, const std::string& item) {
  const words parts = pieces_of(replaced(lowered(item), "..", "-"), ':');
  const words ends = pieces_of(parts[0], '-');
  const bool multiplies = parts.size() == 2 && parts[1].starts_with('x');
  const int first = number_in<int>(ends.front()).value_or(0);
  const int last = number_in<int>(ends.back()).value_or(0);
  const int step =
      parts.size() == 1 ? 1 : number_in<int>(parts[1].substr(multiplies ? 1 : 0)).value_or(0);
  if (parts.size() > ends.size() || ends.size() > 2 || first < 1 || last < first ||
      last > most_cores || step < (multiplies ? 2 : 1) || step > most_cores) {
    throw usage_error(
        fmt::format("--cores has {}; it takes counts from 1 to 4096, and rising ranges such as "
                    "1-8, 8-64:8 or 1-64:x2",
                    shell_words({item})));
  }
  for (int count = first; count < last; count = multiplies ? count * step : count + step)
    counts.insert(count);
  counts.insert(last);
}

class key_resolver {
 public:
  key_resolver(const compare_flags& chosen, const runtime_flags& flags, const words& command)
      : chosen_(chosen), flags_(flags), command_(command) {
    if (!chosen.workload.empty()) parameters_ = workload_parameters(command[0]);
    for (const auto& each : plugin::list_plugins().plugins)
      interfaces_.insert(lowered(each.interface_name));
  }

  [[nodiscard]] dimension resolve(const std::string& text) const {
    const std::size_t equals = text.find('=');
    const std::string typed = trimmed(text.substr(0, equals));
    const words values = pieces_of(text.substr(equals + 1), ',');
    if (equals == std::string::npos || typed.empty() || std::ranges::count(values, "") != 0)
      throw usage_error("it takes KEY=A,B, such as mutex=fifo,barging");
    dimension found = meaning_of(typed, values);
    if (found.name.empty()) found.name = typed;
    if (is_fixed(found))
      throw usage_error(found.key + " is also given one value, or varied, by another argument");
    return found;
  }

 private:
  /// A key that the runtime and the workload both have, as `placement`, goes by its values.
  [[nodiscard]] dimension meaning_of(const std::string& typed, const words& values) const {
    const std::string key = lowered(typed);
    const std::string bare = key.substr(key.starts_with(workload_mark) ? workload_mark.size() : 0);
    const bool is_parameter = std::ranges::count(parameters_, bare) != 0;
    const bool is_placeholder = std::ranges::any_of(command_, [&](const std::string& word) {
      return word.find('{' + typed + '}') != std::string::npos;
    });
    if (std::optional<dimension> own = of_the_runtime(key, values)) {
      std::string refusal;
      for (const std::string& value : values) {
        try {
          own->choices.push_back(choice_for(*own, value));
        } catch (const vms::error& error) {
          if (refusal.empty()) refusal = error.what();
        }
      }
      if (refusal.empty()) return *own;
      if (!is_parameter && !is_placeholder) throw usage_error(refusal);
      if (!own->choices.empty()) {
        throw usage_error(fmt::format(
            "the runtime and the workload each have a {0}, and only some of these values are the "
            "runtime's. Give each its own --vary, or write {1}{0} for the workload's",
            key, workload_mark));
      }
    }
    if (!is_parameter && !is_placeholder) refuse_key(typed);
    dimension made{is_placeholder ? typed : key,
                   is_placeholder ? dimension::kind::placeholder : dimension::kind::parameter};
    made.name = is_placeholder ? typed : bare;
    for (const std::string& value : values) made.choices.push_back({value});
    return made;
  }

  [[nodiscard]] std::optional<dimension> of_the_runtime(const std::string& key,
                                                        const words& values) const {
    if (key == "scheduler") return dimension{key, dimension::kind::scheduler};
    if (key == "cores") return dimension{key, dimension::kind::cores};
    if (const std::string dashed = replaced(key, "_", "-");
        std::ranges::count(varied_options, dashed) != 0) {
      dimension made{dashed, dimension::kind::option};
      made.variable = "VMS_";
      for (const char letter : dashed)
        made.variable += letter == '-' ? '_' : static_cast<char>(letter - 'a' + 'A');
      return made;
    }
    // An interface of the user's own is known by its plugins' paths alone.
    const auto is_library = [](const std::string& value) {
      return value.ends_with(".so") || value.find(".so:") != std::string::npos;
    };
    if (interfaces_.contains(key) || std::ranges::any_of(values, is_library))
      return dimension{key, dimension::kind::plugin};
    return std::nullopt;
  }

  [[nodiscard]] dimension::choice choice_for(const dimension& varied,
                                             const std::string& value) const {
    if (varied.is == dimension::kind::cores) return core_counts({value}), dimension::choice{value};
    if (varied.is == dimension::kind::option) {
      if (varied.key == "memory" && flags_.topology.empty())
        throw usage_error("memory is the simulator's, and needs --topology");
      const json trial = json::parse(try_runtime({{varied.variable, value}}));
      return {value, {}, trial.value(json::json_pointer("/settings/" + varied.key), json())};
    }
    const plugin::catalog_entry found = plugin::find_plugin(varied.key + '=' + value);
    if (varied.is == dimension::kind::scheduler) return {value};
    return {value, selector_for(value, found), found.path};
  }

  [[nodiscard]] bool is_fixed(const dimension& varied) const {
    switch (varied.is) {
      case dimension::kind::scheduler:
        return !chosen_.schedulers.empty();
      case dimension::kind::cores:
        return !chosen_.cores.empty();
      case dimension::kind::plugin:
        return std::ranges::any_of(flags_.plugins, [&](const std::string& each) {
          return lowered(plugin::find_plugin(each).interface_name) == varied.key;
        });
      case dimension::kind::option:
        return (varied.key == "placement" && !flags_.placement.empty()) ||
               (varied.key == "memory" && !flags_.memory.empty()) ||
               (varied.key == "hardware-threads" && flags_.hardware_threads);
      case dimension::kind::parameter:
        return std::any_of(command_.begin() + 1, command_.end(), [&](const std::string& word) {
          return lowered(pieces_of(word, '=')[0]) == varied.name;
        });
      default:
        return false;
    }
  }

  [[noreturn]] void refuse_key(const std::string& typed) const {
    throw usage_error(fmt::format(
        "there is no such key. The keys are:\n  interfaces: {}\n  options: cores, {}\n{}"
        "  any word that stands in braces among the arguments, as {{{}}}",
        fmt::join(interfaces_, ", "), fmt::join(varied_options, ", "),
        parameters_.empty()
            ? ""
            : fmt::format("  the workload's parameters: {}\n", fmt::join(parameters_, ", ")),
        typed));
  }

  const compare_flags& chosen_;
  const runtime_flags& flags_;
  const words& command_;
  words parameters_;
  std::set<std::string> interfaces_;
};

void add_dimension(std::vector<dimension>& all, dimension added) {
  const auto is_parameter = [](const dimension& each) {
    return each.is == dimension::kind::parameter;
  };
  for (dimension& each : all) {
    const bool are_both_parameters = is_parameter(each) && is_parameter(added);
    if (are_both_parameters ? each.name != added.name : each.key != added.key) continue;
    if (is_parameter(each) == is_parameter(added))
      throw usage_error(added.key + " is varied twice; list all its values in one --vary");
    (is_parameter(each) ? each : added).key.insert(0, workload_mark);
  }
  all.push_back(std::move(added));
}

}  // namespace

std::set<int> core_counts(const words& items) {
  std::set<int> counts;
  for (const std::string& item : items) add_counts(counts, item);
  return counts;
}

std::vector<dimension> dimensions_of(const compare_flags& chosen, const runtime_flags& flags,
                                     const words& command) {
  std::vector<dimension> all;
  if (chosen.vary.empty()) return all;
  const key_resolver resolver(chosen, flags, command);
  for (const std::string& text : chosen.vary) {
    try {
      add_dimension(all, resolver.resolve(text));
    } catch (const vms::error& error) {
      throw usage_error(fmt::format("--vary {}: {}", shell_words({text}), error.what()));
    }
  }
  return all;
}

std::optional<std::string> chosen_instead(const dimension& varied, const dimension::choice& given,
                                          const json& runtime) {
  const json settings = runtime.value("settings", json::object());
  if (varied.is == dimension::kind::option) {
    const json used = settings.value(varied.key, given.reported);
    if (used == given.reported) return std::nullopt;
    return used.is_string() ? used.get<std::string>() : used.dump();
  }
  if (varied.is != dimension::kind::plugin) return std::nullopt;
  // The program's own follow those of the environment, and the last for an interface wins.
  const auto selectors = settings.value("plugins", words());
  for (auto each = selectors.rbegin(); each != selectors.rend() && *each != given.passed; ++each) {
    try {
      const plugin::catalog_entry found = plugin::find_plugin(*each);
      if (lowered(found.interface_name) != varied.key) continue;
      return json(found.path) == given.reported ? std::nullopt : std::optional(found.name);
    } catch (const plugin_error&) {  // It lies in a folder that only the program knows.
      if (lowered(pieces_of(*each, '=')[0]) == varied.key) return *each;
    }
  }
  return std::nullopt;
}

}  // namespace vms::cli
