#include "config/settings.hpp"

#include <initializer_list>
#include <string_view>
#include <utility>

#include <vms/error.hpp>

#include "base/text.hpp"

namespace vms::core {
namespace {

[[noreturn]] void reject(const char* source, std::string_view value, const std::string& expected) {
  throw usage_error(std::string(source) + " is " + quote(value) + "; it must be " + expected);
}

template <class Value>
std::optional<Value> one_of(const char* variable,
                            std::initializer_list<std::pair<const char*, Value>> choices) {
  const std::string text = environment(variable);
  if (text.empty()) return std::nullopt;
  std::vector<std::string> names;
  for (const auto& [name, value] : choices) {
    if (lower(text) == name) return value;
    names.emplace_back(name);
  }
  reject(variable, text, join(names, " or "));
}

std::optional<bool> toggle(const char* variable) {
  return one_of<bool>(variable, {{"on", true}, {"off", false}});
}

std::optional<int> count_of(std::optional<int> chosen, const char* option, const char* variable,
                            int most) {
  const std::string text = chosen ? std::to_string(*chosen) : environment(variable);
  if (text.empty()) return std::nullopt;
  const int count = parse_number<int>(text).value_or(0);
  if (count < 1 || count > most) {
    reject(chosen ? option : variable, text, "a whole number from 1 to " + std::to_string(most));
  }
  return count;
}

/// Whether a caller's options, of `size` bytes, reach as far as `member`.
template <class Member>
bool has(const options& chosen, std::size_t size, const Member& member) noexcept {
  return reinterpret_cast<std::uintptr_t>(&member + 1) <=
         reinterpret_cast<std::uintptr_t>(&chosen) + size;
}

std::optional<std::size_t> stack_size_from_environment() {
  constexpr const char* variable = "VMS_STACK_SIZE";
  const std::string text = environment(variable);
  if (text.empty()) return std::nullopt;
  const std::size_t digits = std::min(text.find_first_not_of("0123456789"), text.size());
  const auto count = parse_number<std::size_t>(std::string_view(text).substr(0, digits));
  const std::string unit = lower(trim(text.substr(digits)));
  unsigned shift = 0;
  for (const std::string prefix : {"", "k", "m", "g"}) {
    if (count && *count <= max_stack_size &&
        (unit == prefix || unit == prefix + "b" || (shift != 0 && unit == prefix + "ib"))) {
      check_stack_size(*count << shift, variable);
      return *count << shift;
    }
    shift += 10;
  }
  reject(variable, text, "a size from 16K to 1G, such as 512K or 2M");
}

std::string text_option(const std::string& chosen, const char* variable) {
  return trim(chosen).empty() ? environment(variable) : std::string(trim(chosen));
}

void add_plugins(std::vector<std::string>& to, const std::vector<std::string>& selectors,
                 const char* source) {
  for (const std::string& selector : selectors) {
    const std::string bare = selector.substr(0, selector.find(':'));
    const bool is_path = selector.find('/') != std::string::npos || selector.ends_with(".so") ||
                         bare.ends_with(".so");
    if (!is_path && split(bare, '=').size() != 2) {
      reject(source, selector, "interface=name, such as mutex=fifo, or a plugin's path");
    }
    to.emplace_back(trim(selector));
  }
}

}  // namespace

void check_stack_size(std::size_t bytes, const char* source) {
  if (bytes < min_stack_size || bytes > max_stack_size) {
    reject(source, std::to_string(bytes) + " bytes", "from 16 KiB to 1 GiB");
  }
}

std::vector<std::string> plugin_path_from_environment() {
  return split(environment("VMS_PLUGIN_PATH"), ':');
}

settings resolve(const options& chosen, std::size_t size) {
  settings made;
  made.cores = count_of(chosen.cores, "options.cores", "VMS_CORES", max_cores);
  made.blocking_threads =
      count_of(has(chosen, size, chosen.blocking_threads) ? chosen.blocking_threads : std::nullopt,
               "options.blocking_threads", "VMS_BLOCKING_THREADS", 65536)
          .value_or(made.blocking_threads);
  made.scheduler = text_option(chosen.scheduler, "VMS_SCHEDULER");
  if (made.scheduler.empty()) made.scheduler = "steal";
  add_plugins(made.plugins, split(environment("VMS_PLUGINS"), ','), "VMS_PLUGINS");
  add_plugins(made.plugins, chosen.plugins, "options.plugins");
  made.plugin_path = chosen.plugin_path;
  for (std::string& folder : plugin_path_from_environment()) {
    made.plugin_path.push_back(std::move(folder));
  }
  made.master_lock = chosen.master_lock
                         ? *chosen.master_lock
                         : one_of<lock_mode>("VMS_MASTER_LOCK", {{"object", lock_mode::object},
                                                                 {"global", lock_mode::global}})
                               .value_or(lock_mode::object);
  made.pin = chosen.pin ? chosen.pin : toggle("VMS_PIN");
  made.placement = chosen.placement ? *chosen.placement
                                    : one_of<placement_mode>("VMS_PLACEMENT",
                                                             {{"compact", placement_mode::compact},
                                                              {"spread", placement_mode::spread}})
                                          .value_or(placement_mode::compact);
  made.hardware_threads = chosen.hardware_threads ? *chosen.hardware_threads
                                                  : toggle("VMS_HARDWARE_THREADS").value_or(false);
  if (chosen.stack_size) check_stack_size(*chosen.stack_size, "options.stack_size");
  made.stack_size = chosen.stack_size ? chosen.stack_size : stack_size_from_environment();
  made.trace = text_option(chosen.trace, "VMS_TRACE");
  made.on_master_start = chosen.on_master_start;
  made.on_master_stop = chosen.on_master_stop;
  return made;
}

}  // namespace vms::core
