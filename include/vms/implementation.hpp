// Choosing construct plugins from inside a program.
#pragma once

#include <cstdint>
#include <string>

#include <vms/plugin/abi.h>

namespace vms {

/// Makes a construct plugin the default implementation of its interface, for the rest of the
/// process. `selector` is "interface=name" or a path. As for any default, options.plugins and
/// VMS_PLUGINS come first. Callable at any time, from VPs and plain threads.
///
/// Throws plugin_error, or usage_error if the runtime that is alive already uses another default.
VMS_API void load_plugin(const std::string& selector);

/// A construct plugin for single objects, such as `vms::mutex lock(fifo)`. Those objects keep it
/// in every runtime, whatever the default is, and share one master lock. If it allows no fast
/// path, its whole interface goes without from then on.
class implementation {
 public:
  /// `selector` is "interface=name" or a path. Throws plugin_error, as it does past 4,096 of them.
  VMS_API explicit implementation(const std::string& selector);

  /// For an interface's classes: gives it an object that has had no request yet. Throws usage_error
  /// if it implements another interface.
  template <class Interface>
  void adopt(vms_object& target) const {
    adopt(target, Interface::name);
  }

 private:
  VMS_API void adopt(vms_object& target, const char* interface_name) const;

  std::uint32_t number_;
};

}  // namespace vms
