// The plugins that the program itself has loaded. They outlast runtimes, as its objects do.
#pragma once

#include <cstdint>
#include <optional>
#include <string>

#include "loader/plugin_file.hpp"

namespace vms::core {

void set_default_plugin(const plugin_file& file);
std::optional<plugin_file> default_plugin_for(const std::string& interface_name);

/// The number, from 1, of a plugin for single objects. Throws plugin_error if there are too many.
std::uint32_t number_object_plugin(const plugin_file& file);
const plugin_file& object_plugin(std::uint32_t number);
/// Whether all of an interface's plugins for single objects let fast paths bypass them.
bool object_plugins_allow_fast_paths(const std::string& interface_name);

}  // namespace vms::core
