#include "loader/program_choices.hpp"

#include <algorithm>
#include <deque>
#include <map>
#include <mutex>

#include <vms/error.hpp>

namespace vms::core {
namespace {

constexpr std::size_t most_object_plugins = 4096;

struct program_choices {
  std::mutex lock;
  std::map<std::string, plugin_file> defaults;
  std::deque<plugin_file> for_objects;
};

/// Never destroyed, since static destructors may still use VMS.
program_choices& chosen_by_program() {
  static program_choices& one = *new program_choices;
  return one;
}

}  // namespace

void set_default_plugin(const plugin_file& file) {
  program_choices& all = chosen_by_program();
  const std::lock_guard guard(all.lock);
  all.defaults[file.interface_name()] = file;
}

std::optional<plugin_file> default_plugin_for(const std::string& interface_name) {
  program_choices& all = chosen_by_program();
  const std::lock_guard guard(all.lock);
  const auto found = all.defaults.find(interface_name);
  return found != all.defaults.end() ? std::optional(found->second) : std::nullopt;
}

std::uint32_t number_object_plugin(const plugin_file& file) {
  program_choices& all = chosen_by_program();
  const std::lock_guard guard(all.lock);
  const auto position =
      static_cast<std::size_t>(std::ranges::find(all.for_objects, file) - all.for_objects.begin());
  if (position == most_object_plugins) {
    throw plugin_error("cannot load " + file.title() +
                       ": a process has at most 4,096 implementations for single objects");
  }
  if (position == all.for_objects.size()) all.for_objects.push_back(file);
  return static_cast<std::uint32_t>(position + 1);
}

const plugin_file& object_plugin(std::uint32_t number) {
  program_choices& all = chosen_by_program();
  const std::lock_guard guard(all.lock);
  return all.for_objects.at(number - 1);
}

bool object_plugins_allow_fast_paths(const std::string& interface_name) {
  program_choices& all = chosen_by_program();
  const std::lock_guard guard(all.lock);
  return std::ranges::all_of(all.for_objects, [&](const plugin_file& each) {
    return each.has_fast_paths() || each.interface_name() != interface_name;
  });
}

}  // namespace vms::core
