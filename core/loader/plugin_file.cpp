#include "loader/plugin_file.hpp"

#include <dlfcn.h>
#include <link.h>

#include <algorithm>
#include <cstddef>
#include <cstring>
#include <filesystem>
#include <span>

#include <vms/error.hpp>

#include "base/text.hpp"

namespace vms::core {
namespace {

constexpr std::uint32_t any_fast_paths = VMS_CONSTRUCT_FAST_PATH | VMS_CONSTRUCT_FEW_FAST_PATHS;

constexpr std::uint32_t scheduler_version = 1;

template <class Table>
Table copy_of(const void* table) noexcept {
  Table copy{};
  std::memcpy(&copy, table,
              std::min<std::size_t>(*static_cast<const std::uint32_t*>(table), sizeof copy));
  return copy;
}

/// dlopen maps a library that was cut short, and dies of SIGBUS when it reads the missing part.
bool is_truncated(const std::string& path) {
  const open_file file = open_for_reading(path);
  const auto read = [&](auto& into) { return std::fread(&into, sizeof into, 1, file.get()) == 1; };
  ElfW(Ehdr) header{};
  if (!file || !read(header) || std::memcmp(header.e_ident, ELFMAG, SELFMAG) != 0 ||
      header.e_phentsize != sizeof(ElfW(Phdr))) {
    return false;
  }
  std::error_code ignored;
  const auto size = std::filesystem::file_size(path, ignored);
  if (std::fseek(file.get(), static_cast<long>(header.e_phoff), SEEK_SET) != 0) return true;
  for (unsigned index = 0; index < header.e_phnum; ++index) {
    ElfW(Phdr) segment{};
    if (!read(segment) || segment.p_offset + segment.p_filesz > size) return true;
  }
  return false;
}

std::string flaw_in_table(const plugin_file& file) {
  if (!file.is_scheduler()) {
    const vms_construct_table table = file.construct_table();
    const bool whole =
        table.handlers != nullptr &&
        std::ranges::count(std::span(table.handlers, table.handler_count), nullptr) == 0;
    if ((table.wraps == nullptr) != (table.wrap == nullptr)) {
      return "its table has only one of `wraps` and `wrap`";
    }
    return whole ? "" : "its table lacks a handler";
  }
  if (file.descriptor->interface_version != scheduler_version) {
    return "it is for version " + std::to_string(file.descriptor->interface_version) +
           " of the scheduler interface, and this library has version 1; rebuild it";
  }
  const vms_scheduler_table table = file.scheduler_table();
  const bool whole = table.queue_count != nullptr && table.look != nullptr &&
                     table.place != nullptr && table.push != nullptr && table.pop != nullptr &&
                     (table.retract != nullptr || (table.flags & VMS_SCHEDULER_SEES_SPAWNS) == 0);
  return whole ? "" : "its table lacks a required function";
}

std::span<const vms_parameter> parameters_of(const vms_plugin_descriptor& descriptor) noexcept {
  if (descriptor.size < sizeof descriptor || descriptor.parameters == nullptr) return {};
  return {descriptor.parameters, descriptor.parameter_count};
}

std::string flaw_in(const plugin_file& file) {
  const vms_plugin_descriptor* const descriptor = file.descriptor;
  if (descriptor == nullptr) return "vms_plugin_entry returned no descriptor";
  if (descriptor->abi_version != VMS_ABI_VERSION) {
    return "it has plugin ABI version " + std::to_string(descriptor->abi_version) +
           ", and this library has version " + std::to_string(VMS_ABI_VERSION) +
           "; rebuild it against this VMS";
  }
  if (descriptor->size < offsetof(vms_plugin_descriptor, destroy) + sizeof(void*)) {
    return "its descriptor is too small for its ABI version";
  }
  if (descriptor->kind != VMS_KIND_CONSTRUCT && descriptor->kind != VMS_KIND_SCHEDULER) {
    return "it is neither a construct nor a scheduler";
  }
  if (descriptor->interface_name == nullptr || descriptor->name == nullptr ||
      descriptor->summary == nullptr || descriptor->table == nullptr ||
      descriptor->create == nullptr || descriptor->destroy == nullptr) {
    return "its descriptor has a null field";
  }
  for (const vms_parameter& each : parameters_of(*descriptor)) {
    if (each.name == nullptr || each.summary == nullptr) return "a parameter has a null field";
    if (each.value < each.least || each.value > each.most) {
      return "the default of its parameter " + quote(each.name) + " is outside its range";
    }
  }
  return flaw_in_table(file);
}

/// How the plugin's idea of a request differs from its user's, if it does. A new name alone is
/// harmless.
std::string drift_at(std::size_t index, std::span<const vms_request_layout> plugins,
                     const vms_request_layout& users) {
  const vms_request_layout& own = plugins[index];
  if (own.name == nullptr || users.name == nullptr) return {};
  const auto has_its_name = [&](const vms_request_layout& each) {
    return each.name != nullptr && std::strcmp(each.name, users.name) == 0;
  };
  const auto sizes = [](std::uint32_t in_plugin, std::uint32_t in_user) {
    return in_plugin == 0 || in_user == 0 || in_plugin == in_user
               ? ""
               : " has " + std::to_string(in_plugin) + " bytes in the plugin, not " +
                     std::to_string(in_user);
  };
  const std::string request = std::string("the request `") + users.name + '`';
  if (!has_its_name(own) && std::ranges::any_of(plugins, has_its_name)) {
    return request + " has another place in the list";
  }
  if (const auto text = sizes(own.request_size, users.request_size); !text.empty()) {
    return request + text;
  }
  const std::string text = sizes(own.object_size, users.object_size);
  return text.empty() ? "" : "the object of " + request + text;
}

}  // namespace

plugin_file plugin_file::open(const std::string& path) {
  const auto refuse = [&](const std::string& cause) {
    return plugin_error("cannot load the plugin " + path + ": " + cause);
  };
  std::error_code problem;
  plugin_file file{std::filesystem::canonical(path, problem).string()};
  if (problem) throw refuse(problem.message());
  if (!std::filesystem::is_regular_file(file.path, problem)) throw refuse("it is not a file");
  if (is_truncated(file.path)) throw refuse("the file is truncated; build or copy it again");
  void* const library = dlopen(file.path.c_str(), RTLD_NOW | RTLD_LOCAL | RTLD_NODELETE);
  if (library == nullptr) throw refuse(dlerror());  // NOLINT(concurrency-mt-unsafe): per thread.
  const auto entry =
      reinterpret_cast<decltype(&vms_plugin_entry)>(dlsym(library, "vms_plugin_entry"));
  if (entry == nullptr) throw refuse("it is not a VMS plugin, as it exports no vms_plugin_entry");
  try {
    file.descriptor = entry();
  } catch (...) {
    throw refuse("vms_plugin_entry threw: " + message_of(std::current_exception()));
  }
  if (const std::string flaw = flaw_in(file); !flaw.empty()) throw refuse(flaw);
  const auto declared = parameters_of(*file.descriptor);
  file.parameters.assign(declared.begin(), declared.end());
  return file;
}

void plugin_file::set_parameters(const std::string& settings) {
  for (const std::string& setting : split(settings, ':')) {
    const auto parts = split(lower(setting), '=');
    const auto named =
        std::ranges::find(parameters, parts.empty() ? "" : parts[0],
                          [](const vms_parameter& each) { return lower(each.name); });
    const auto value = parse_number<double>(parts.size() == 2 ? parts[1] : "");
    const bool known = named != parameters.end();
    if (!known || !value || !(*value >= named->least && *value <= named->most)) {
      throw plugin_error(
          quote(setting) + (known ? " is a bad value for " : " is no parameter of ") + title() +
          (parameters.empty() ? ", which has none" : ", which has: " + describe_parameters()));
    }
    named->value = *value;
    chosen += ':' + parts[0] + '=' + parts[1];
  }
}

std::string plugin_file::describe_parameters() const {
  std::vector<std::string> described;
  for (const vms_parameter& each : parameters_of(*descriptor)) {
    described.push_back(std::string(each.name) + '=' + number_text(each.value) + " (" +
                        each.summary + "; from " + number_text(each.least) + " to " +
                        number_text(each.most) + ')');
  }
  return join(described, ", ");
}

std::string plugin_file::interface_name() const { return lower(descriptor->interface_name); }

std::string plugin_file::title() const {
  return std::string(descriptor->interface_name) + '=' + descriptor->name + " (" + path + ')' +
         (inner ? " around " + inner->title() : "");
}

std::uint32_t plugin_file::construct_flags() const noexcept {
  const std::uint32_t own = construct_table().flags;
  if (!inner) return own;
  const std::uint32_t inside = inner->construct_flags();
  return (own & ~any_fast_paths) | (inside & VMS_CONSTRUCT_ONE_LOCK) |
         ((own & any_fast_paths) != 0 ? inside & any_fast_paths : 0);
}

bool plugin_file::has_fast_paths() const noexcept {
  return (construct_flags() & any_fast_paths) != 0;
}

std::span<const vms_request_layout> plugin_file::layouts() const noexcept {
  const vms_construct_table table = construct_table();
  return {table.layouts, table.layouts != nullptr ? table.handler_count : 0};
}

void plugin_file::check_against(const std::string& user, std::uint32_t version,
                                std::span<const vms_request_layout> users) const {
  if (inner) inner->check_against(user, version, users);
  if (descriptor->interface_version != version) {
    throw plugin_error("the plugin " + title() + " implements version " +
                       std::to_string(descriptor->interface_version) + " of its interface, and " +
                       user + " uses version " + std::to_string(version) + "; rebuild one of them");
  }
  std::string drift;
  for (std::size_t index = 0; index < std::min(users.size(), layouts().size()); ++index) {
    if (drift.empty()) drift = drift_at(index, layouts(), users[index]);
  }
  if (drift.empty()) return;
  throw plugin_error("the plugin " + title() + " and " + user +
                     " were built from headers of their interface whose layouts differ: " + drift +
                     ". Rebuild both from one header, and raise its `version` with such a change");
}

vms_construct_table plugin_file::construct_table() const noexcept {
  return copy_of<vms_construct_table>(descriptor->table);
}

vms_scheduler_table plugin_file::scheduler_table() const noexcept {
  return copy_of<vms_scheduler_table>(descriptor->table);
}

void keep_mapped(const void* address) noexcept {
  Dl_info info{};
  link_map* library = nullptr;
  if (dladdr1(address, &info, reinterpret_cast<void**>(&library), RTLD_DL_LINKMAP) != 0 &&
      library->l_name[0] != '\0') {
    dlopen(library->l_name, RTLD_LAZY | RTLD_NOLOAD | RTLD_NODELETE);
  }
}

}  // namespace vms::core
