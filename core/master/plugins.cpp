#include "master/plugins.hpp"

#include <algorithm>
#include <array>
#include <cstdio>
#include <map>
#include <utility>

#include <vms/error.hpp>
#include <vms/plugin/construct.hpp>

#include "base/sanitizers.hpp"
#include "base/text.hpp"

namespace vms::core {
namespace {

thread_local std::array<char, 256> fault_message;

void handle_unknown_request(void* /*instance*/, vms_request* request) {
  detail::set_error(*request, std::make_exception_ptr(plugin_error(
                                  "the loaded plugin was built before its interface had this "
                                  "request; rebuild it, or choose another implementation")));
}

}  // namespace

std::string take_fault_message() {
  std::string message = fault_message.data();
  fault_message[0] = '\0';
  return message;
}

bool has_fault_message() noexcept { return fault_message[0] != '\0'; }

plugin_instance::plugin_instance(plugin_file its_file, const vms_machine& machine)
    : file(std::move(its_file)), machine_(machine) {
  machine_.parameters = file.parameters.data();
  machine_.parameter_count = static_cast<std::uint32_t>(file.parameters.size());
  take_fault_message();
  std::string cause;
  try {
    state = file.descriptor->create(&machine_);
    cause = take_fault_message();
  } catch (...) {
    cause = message_of(std::current_exception());
  }
  if (state != nullptr) return;
  if (cause == std::bad_alloc().what()) throw std::bad_alloc();
  throw plugin_error("the plugin " + file.title() +
                     " failed to start: " + (cause.empty() ? "it gave no reason" : cause));
}

construct_set::construct_set(const settings& chosen, const vms_machine& machine)
    : search_(chosen.plugin_path), machine_(machine) {
  std::map<std::string, plugin_file> by_interface;
  for (const std::string& selector : chosen.plugins) {
    plugin_file file = search_.select(selector);
    if (file.is_scheduler()) {
      throw plugin_error(file.title() + " is a scheduler, not a construct; choose it with " +
                         "--scheduler, VMS_SCHEDULER or options.scheduler");
    }
    by_interface[lower(file.descriptor->interface_name)] = file;
  }
  for (auto& [name, file] : by_interface) add(std::move(file));
}

construct_set::~construct_set() {
  for (const route& each : routes_) {
    each.link->fast.store(false, std::memory_order_relaxed);
    each.link->handlers.store(nullptr, std::memory_order_relaxed);
    std::atomic_ref(each.link->construct).store(nullptr, std::memory_order_relaxed);
  }
}

construct& construct_set::add(plugin_file file) {
  construct& added = constructs_.emplace_back(std::move(file), machine_);
  if (added.table.poll != nullptr) {
    added.next_source = sources();
    sources_.store(&added, std::memory_order_release);
  }
  return added;
}

construct& construct_set::implementation_for(const detail::binding& link,
                                             std::unique_lock<std::mutex>& guard) {
  const auto loaded = [&] {
    const auto found = std::ranges::find(
        constructs_, lower(link.interface_name),
        [](const construct& each) { return lower(each.file.descriptor->interface_name); });
    return found != constructs_.end() ? &*found : nullptr;
  };
  if (construct* const known = loaded()) return *known;
  // A library's static constructor may ask for this lock while it holds the dynamic loader's.
  guard.unlock();
  plugin_file file = search_.find(link.interface_name, link.default_implementation);
  guard.lock();
  construct* const known = loaded();
  return known != nullptr ? *known : add(std::move(file));
}

const construct_set::route& construct_set::bind(detail::binding& link, bool allow_fast_paths) {
  keep_mapped(&link);
  std::unique_lock guard(lock_);
  construct& target = implementation_for(link, guard);
  if (link.construct != nullptr) return *static_cast<const route*>(link.construct);
  if (target.file.descriptor->interface_version != link.version) {
    throw plugin_error("the plugin " + target.file.title() + " implements version " +
                       std::to_string(target.file.descriptor->interface_version) +
                       " of its interface, and this program uses version " +
                       std::to_string(link.version) + "; rebuild one of them");
  }
  std::vector handlers(target.table.handlers, target.table.handlers + target.table.handler_count);
  handlers.resize(link.request_count, &handle_unknown_request);
  route& made = routes_.emplace_back(route{&target, std::move(handlers), &link});

  annotate_release(&target);
  link.instance = target.state;
  std::atomic_ref(link.construct).store(&made, std::memory_order_release);
  if ((target.table.flags & VMS_CONSTRUCT_ONE_LOCK) == 0) {
    link.handlers.store(made.handlers.data(), std::memory_order_release);
  }
  link.fast.store(allow_fast_paths && target.has_fast_paths(), std::memory_order_relaxed);
  return made;
}

}  // namespace vms::core

void vms_plugin_fault(const char* message) {
  std::snprintf(vms::core::fault_message.data(), vms::core::fault_message.size(), "%s", message);
}
