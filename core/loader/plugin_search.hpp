#pragma once

#include <string>
#include <vector>

#include <vms/plugin/catalog.hpp>

#include "loader/plugin_file.hpp"

namespace vms::core {

/// Finds plugins by name. A file called INTERFACE.NAME.so is found without opening any other.
/// The functions that return one file throw plugin_error.
class plugin_search {
 public:
  /// Looks in `folders`, and then in the folder that is installed beside libvms.
  explicit plugin_search(std::vector<std::string> folders);

  /// `name` may also be a path. Parameters may follow either, each after a colon. The last of a
  /// wrapper's may be `wraps=`, and then all that follows is such a name in turn.
  [[nodiscard]] plugin_file find(const std::string& interface_name, const std::string& name) const;
  /// "interface=name", "interface=path" or a path.
  [[nodiscard]] plugin_file select(const std::string& selector) const;
  /// The same, but refuses a scheduler.
  [[nodiscard]] plugin_file select_construct(const std::string& selector) const;
  [[nodiscard]] plugin::catalog list() const;

 private:
  /// With no interface, `text` begins with a path. `wrappers` are those around it.
  [[nodiscard]] plugin_file open_chain(const std::string& interface_name, const std::string& text,
                                       int wrappers) const;
  [[nodiscard]] plugin_file locate(const std::string& interface_name,
                                   const std::string& name) const;
  [[nodiscard]] std::string why_missing(const std::string& interface_name,
                                        const std::string& name) const;

  std::vector<std::string> folders_;
};

}  // namespace vms::core
