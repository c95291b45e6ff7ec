// Lists plugins without starting a runtime, for tools.
#pragma once

#include <string>
#include <vector>

#include <vms/plugin/abi.h>

namespace vms::plugin {

struct catalog_entry {
  std::string kind;  ///< "construct" or "scheduler".
  std::string interface_name;
  std::string name;
  std::string summary;
  std::string path;
};

struct catalog {
  std::vector<catalog_entry> plugins;  ///< Sorted. Of two with one name, the one that would load.
  std::vector<std::string> problems;   ///< Why each other file is no usable plugin.
};

/// Every plugin in VMS_PLUGIN_PATH and in the installed folder.
VMS_API catalog list_plugins();

/// The plugin that "interface=name" or a path selects. Parameters that follow either stay on
/// its `name` and `path`. Throws plugin_error.
VMS_API catalog_entry find_plugin(const std::string& selector);

}  // namespace vms::plugin
