#include <vms/error.hpp>
#include <vms/implementation.hpp>

#include "base/text.hpp"
#include "loader/program_choices.hpp"
#include "master/object_lock.hpp"
#include "requests/caller.hpp"

namespace vms {
namespace {

core::plugin_file find_construct(const std::string& selector) {
  return core::with_any_runtime([&](const core::engine* runtime) {
    return (runtime != nullptr ? runtime->constructs.search()
                               : core::plugin_search(core::plugin_path_from_environment()))
        .select_construct(selector);
  });
}

}  // namespace

void load_plugin(const std::string& selector) {
  const core::plugin_file file = find_construct(selector);
  core::with_any_runtime([&](core::engine* runtime) {
    if (runtime != nullptr) runtime->constructs.check_new_default(file);
  });
  core::set_default_plugin(file);
}

implementation::implementation(const std::string& selector)
    : number_(core::number_object_plugin(find_construct(selector))) {
  const core::plugin_file& file = core::object_plugin(number_);
  if (file.has_fast_paths()) return;
  core::with_any_runtime([&](core::engine* runtime) {
    if (runtime != nullptr) runtime->constructs.stop_fast_paths(file.interface_name());
  });
}

void implementation::adopt(vms_object& target, const char* interface_name) const {
  const core::plugin_file& file = core::object_plugin(number_);
  if (file.interface_name() != core::lower(interface_name)) {
    throw usage_error("the plugin " + file.title() + " does not implement " + interface_name);
  }
  core::give_object_plugin(target, number_);
}

}  // namespace vms
