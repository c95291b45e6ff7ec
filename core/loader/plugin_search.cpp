#include "loader/plugin_search.hpp"

#include <dlfcn.h>

#include <algorithm>
#include <filesystem>
#include <set>
#include <tuple>
#include <utility>

#include <vms/error.hpp>

#include "base/text.hpp"
#include "config/settings.hpp"

namespace vms::core {
namespace {

namespace fs = std::filesystem;

constexpr std::string_view wraps_mark = ":wraps=";
constexpr int most_wrappers = 8;

const std::string& installed_folder() {
  static const std::string& folder = *new std::string([] {
    Dl_info info{};
    dladdr(reinterpret_cast<const void*>(&installed_folder), &info);
    std::error_code ignored;
    return (fs::canonical(info.dli_fname, ignored).parent_path() / "vms" / "plugins").string();
  }());
  return folder;
}

// The path of libvms may be relative, so resolve it before the program can change directory.
[[gnu::constructor]] void resolve_installed_folder() { installed_folder(); }

bool is_path(const std::string& name) {
  return name.find('/') != std::string::npos || name.ends_with(".so");
}

bool provides(const plugin_file& file, const std::string& interface_name, const std::string& name) {
  return file.interface_name() == interface_name && lower(file.descriptor->name) == name;
}

std::vector<plugin_file> open_all(const std::string& folder, std::vector<std::string>& problems) {
  std::set<std::string> paths;
  std::error_code problem;
  for (fs::directory_iterator each(folder, problem); !problem && each != fs::directory_iterator();
       each.increment(problem)) {
    if (each->path().extension() == ".so") paths.insert(each->path().string());
  }
  std::vector<plugin_file> files;
  for (const std::string& path : paths) {
    try {
      files.push_back(plugin_file::open(path));
    } catch (const plugin_error& error) {
      problems.emplace_back(error.what());
    }
  }
  return files;
}

plugin::catalog_entry entry_for(const plugin_file& file) {
  const std::string parameters = file.describe_parameters();
  return {file.is_scheduler() ? "scheduler" : "construct", file.descriptor->interface_name,
          file.descriptor->name + file.chosen,
          file.descriptor->summary + (parameters.empty() ? "" : "; " + parameters),
          file.path + file.chosen};
}

/// Opens what stands before the first colon of a name or file name, and sets the parameters that
/// follow it. A file whose own name has a colon comes first.
template <class Open>
plugin_file with_parameters(const std::string& text, Open open) {
  std::size_t colon = text.find(':', text.rfind('/') + 1);
  for (std::size_t end = colon; end != std::string::npos;) {
    end = text.find(':', end + 1);
    std::error_code ignored;
    if (fs::exists(text.substr(0, end), ignored)) colon = end;
  }
  plugin_file file = open(std::string(trim(text.substr(0, colon))));
  if (colon != std::string::npos) file.set_parameters(text.substr(colon + 1));
  return file;
}

}  // namespace

plugin_search::plugin_search(std::vector<std::string> folders) : folders_(std::move(folders)) {
  folders_.push_back(installed_folder());
}

plugin_file plugin_search::find(const std::string& interface_name, const std::string& name) const {
  return open_chain(interface_name, name, 0);
}

plugin_file plugin_search::open_chain(const std::string& interface_name, const std::string& text,
                                      int wrappers) const {
  const std::size_t mark = lower(text).find(wraps_mark);
  plugin_file file = with_parameters(text.substr(0, mark), [&](const std::string& bare) {
    return interface_name.empty() ? plugin_file::open(bare) : locate(interface_name, bare);
  });
  const char* const by_default = file.is_scheduler() ? nullptr : file.construct_table().wraps;
  const bool is_named = mark != std::string::npos;
  if (by_default == nullptr) {
    if (!is_named) return file;
    throw plugin_error("the plugin " + file.title() + " is no wrapper, so it takes no `wraps`");
  }
  if (wrappers == most_wrappers) {
    throw plugin_error("the plugin " + file.title() + " lies inside " +
                       std::to_string(most_wrappers) +
                       " wrappers, which is the limit; does it wrap itself?");
  }
  const std::string inner = is_named ? text.substr(mark + wraps_mark.size()) : by_default;
  plugin_file inside = open_chain(file.interface_name(), inner, wrappers + 1);
  inside.check_against("its wrapper " + file.title(), file.descriptor->interface_version,
                       file.layouts());
  if (is_named) file.chosen.append(wraps_mark).append(inner);
  file.inner = std::make_shared<const plugin_file>(std::move(inside));
  return file;
}

plugin_file plugin_search::locate(const std::string& interface_name,
                                  const std::string& name) const {
  const std::string wanted = lower(interface_name);
  if (is_path(name)) {
    plugin_file file = plugin_file::open(name);
    if (file.interface_name() == wanted) return file;
    throw plugin_error("the plugin " + file.title() + " is not a " + wanted + " plugin");
  }
  const std::string implementation = lower(name);
  const std::string file_name = wanted + '.' + implementation + ".so";
  for (const std::string& folder : folders_) {
    std::error_code ignored;
    if (const fs::path path = fs::path(folder) / file_name; fs::exists(path, ignored)) {
      plugin_file file = plugin_file::open(path);
      if (provides(file, wanted, implementation)) return file;
    }
    std::vector<std::string> problems;
    for (plugin_file& file : open_all(folder, problems)) {
      if (provides(file, wanted, implementation)) return std::move(file);
    }
  }
  throw plugin_error(why_missing(wanted, name));
}

plugin_file plugin_search::select(const std::string& selector) const {
  const std::size_t equals = selector.find('=');
  if (equals == std::string::npos || selector.find_first_of("/:") < equals) {
    return open_chain("", selector, 0);
  }
  return find(std::string(trim(selector.substr(0, equals))),
              std::string(trim(selector.substr(equals + 1))));
}

plugin_file plugin_search::select_construct(const std::string& selector) const {
  plugin_file file = select(selector);
  if (!file.is_scheduler()) return file;
  throw plugin_error(file.title() + " is a scheduler, not a construct; choose it with " +
                     "--scheduler, VMS_SCHEDULER or options.scheduler");
}

plugin::catalog plugin_search::list() const {
  plugin::catalog found;
  std::set<std::pair<std::string, std::string>> seen;
  for (const std::string& folder : folders_) {
    for (const plugin_file& file : open_all(folder, found.problems)) {
      if (seen.emplace(file.interface_name(), lower(file.descriptor->name)).second) {
        found.plugins.push_back(entry_for(file));
      }
    }
  }
  std::ranges::sort(found.plugins, {}, [](const plugin::catalog_entry& entry) {
    return std::tie(entry.kind, entry.interface_name, entry.name);
  });
  return found;
}

std::string plugin_search::why_missing(const std::string& interface_name,
                                       const std::string& name) const {
  const plugin::catalog all = list();
  std::vector<std::string> siblings;
  std::vector<std::string> everything;
  for (const plugin::catalog_entry& entry : all.plugins) {
    if (lower(entry.interface_name) == interface_name) siblings.push_back(entry.name);
    everything.push_back(entry.interface_name + '=' + entry.name);
  }
  std::string message =
      "there is no " + interface_name + " plugin named " + quote(name) +
      ". Looked in: " + join(folders_, ", ") + ". Available: " +
      (everything.empty() ? "none" : join(siblings.empty() ? everything : siblings, ", ")) +
      ". Add its folder to VMS_PLUGIN_PATH, or give its path";
  for (const std::string& problem : all.problems) message += "\n  " + problem;
  return message;
}

}  // namespace vms::core

namespace vms::plugin {

catalog list_plugins() { return core::plugin_search(core::plugin_path_from_environment()).list(); }

catalog_entry find_plugin(const std::string& selector) {
  return core::entry_for(
      core::plugin_search(core::plugin_path_from_environment()).select(selector));
}

}  // namespace vms::plugin
