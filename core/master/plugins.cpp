#include "master/plugins.hpp"

#include <algorithm>
#include <array>
#include <cstdio>
#include <span>
#include <utility>

#include <vms/error.hpp>
#include <vms/plugin/construct.hpp>

#include "base/sanitizers.hpp"
#include "base/text.hpp"
#include "loader/program_choices.hpp"
#include "master/object_lock.hpp"

namespace vms::core {
namespace {

thread_local std::array<char, 256> fault_message;

void handle_unknown_request(void* /*instance*/, vms_request* request) {
  detail::set_error(*request, std::make_exception_ptr(plugin_error(
                                  "the loaded plugin was built before its interface had this "
                                  "request; rebuild it, or choose another implementation")));
}

/// `count` handlers, for a user whose layouts may be unknown. The plugin may be older than it.
std::vector<vms_handler> handlers_for(const vms_construct_table& table, std::uint32_t count,
                                      std::span<const vms_request_layout> layouts) {
  std::vector handlers(table.handlers, table.handlers + std::min(count, table.handler_count));
  while (handlers.size() < count) {
    const bool is_optional =
        !layouts.empty() && (layouts[handlers.size()].flags & VMS_REQUEST_OPTIONAL) != 0;
    handlers.push_back(is_optional ? [](void*, vms_request*) {} : &handle_unknown_request);
  }
  return handlers;
}

vms_construct_table table_with_inner_flags(const plugin_file& file) noexcept {
  vms_construct_table table = file.construct_table();
  table.flags = file.construct_flags();
  return table;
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

construct::construct(plugin_file its_file, const vms_machine& machine, construct* its_inner)
    : plugin_instance(std::move(its_file), machine),
      inner(its_inner),
      table(table_with_inner_flags(file)),
      event_waits(inner != nullptr ? inner->event_waits : own_event_waits_),
      polling((table.flags & VMS_CONSTRUCT_POLLS_BY_NODE) != 0
                  ? static_cast<std::size_t>(machine.nodes)
                  : 1) {
  if (inner == nullptr) return;
  inner_handlers_ = handlers_for(inner->table, table.handler_count, file.layouts());
  table.wrap(state, inner->state, inner_handlers_.data());
}

bool construct::handles(std::uint32_t index) const noexcept {
  if (index >= table.handler_count) return false;
  return table.layouts == nullptr || (table.layouts[index].flags & VMS_REQUEST_IGNORED) == 0 ||
         (inner != nullptr && inner->handles(index));
}

construct_set::construct_set(const settings& chosen, const vms_machine& machine)
    : search_(chosen.plugin_path), machine_(machine) {
  std::map<std::string, plugin_file> by_interface;
  for (const std::string& selector : chosen.plugins) {
    const plugin_file file = search_.select_construct(selector);
    by_interface[file.interface_name()] = file;
  }
  for (const auto& [name, file] : by_interface) chosen_[name] = &instance_of(file);
}

construct_set::~construct_set() {
  for (const route& each : routes_) {
    each.link->fast.store(false, std::memory_order_relaxed);
    each.link->handlers.store(nullptr, std::memory_order_relaxed);
    std::atomic_ref(each.link->construct).store(nullptr, std::memory_order_relaxed);
  }
  while (!constructs_.empty()) constructs_.pop_front();
}

construct& construct_set::instance_of(const plugin_file& file) {
  const auto known = std::ranges::find(constructs_, file, &construct::file);
  if (known != constructs_.end()) return *known;
  construct* const inner = file.inner ? &instance_of(*file.inner) : nullptr;
  construct& added = constructs_.emplace_front(file, machine_, inner);
  if (added.table.poll != nullptr) {
    added.next_source = sources();
    sources_.store(&added, std::memory_order_release);
  }
  return added;
}

construct& construct_set::implementation_for(const detail::binding& link,
                                             std::unique_lock<std::mutex>& guard) {
  const std::string name = lower(link.interface_name);
  if (chosen_.contains(name)) return *chosen_[name];
  if (defaults_.contains(name)) return *defaults_[name];
  std::optional<plugin_file> file = default_plugin_for(name);
  if (!file) {
    // A library's static constructor may ask for this lock while it holds the dynamic loader's.
    guard.unlock();
    file = search_.find(link.interface_name, link.default_implementation);
    guard.lock();
    if (defaults_.contains(name)) return *defaults_[name];
  }
  return *defaults_.emplace(name, &instance_of(*file)).first->second;
}

construct_set::route& construct_set::add_route(detail::binding& link, construct& target) {
  using detail::checked_binding;
  const std::uint32_t count = link.request_count & ~checked_binding::has_layouts;
  std::span<const vms_request_layout> layouts;
  if (count != link.request_count) layouts = {static_cast<checked_binding&>(link).layouts, count};
  target.file.check_against("this program", link.version, layouts);
  route& made =
      routes_.emplace_back(route{&target, handlers_for(target.table, count, layouts), &link});
  if (has_tsan()) annotate_release(&target);  // For the checker, loading orders nothing.
  return made;
}

const construct_set::route& construct_set::bind(detail::binding& link, bool allow_fast_paths) {
  keep_mapped(&link);
  std::unique_lock guard(lock_);
  construct& target = implementation_for(link, guard);
  if (link.construct != nullptr) return *static_cast<const route*>(link.construct);
  const bool is_fast = allow_fast_paths && target.has_fast_paths &&
                       object_plugins_allow_fast_paths(target.file.interface_name());
  route& made = add_route(link, target);

  link.instance = target.state;
  std::atomic_ref(link.construct).store(&made, std::memory_order_release);
  if ((target.table.flags & VMS_CONSTRUCT_ONE_LOCK) == 0) {
    link.handlers.store(made.handlers.data(), std::memory_order_release);
  }
  link.fast.store(is_fast, std::memory_order_relaxed);
  return made;
}

const construct_set::route& construct_set::resolve(detail::binding& link, bool allow_fast_paths,
                                                   vms_object& object, vms_object* second) {
  const std::uint32_t own = object_plugin_of(object);
  const std::uint32_t other = second != nullptr ? object_plugin_of(*second) : 0;
  const std::uint32_t number = own != 0 ? own : other;
  if (number == 0) [[likely]] {
    return resolve(link, allow_fast_paths);
  }
  if (other != 0 && other != number) {
    throw usage_error("one call uses objects of two implementations, " +
                      object_plugin(own).title() + " and " + object_plugin(other).title());
  }
  for (const route* each = object_routes_.load(std::memory_order_acquire); each != nullptr;
       each = each->next) {
    if (each->link == &link && each->object_plugin == number) return *each;
  }
  return bind_object_plugin(link, number);
}

const construct_set::route& construct_set::bind_object_plugin(detail::binding& link,
                                                              std::uint32_t number) {
  const plugin_file& file = object_plugin(number);
  if (file.interface_name() != lower(link.interface_name)) {
    throw usage_error(std::string("a request of the interface ") + link.interface_name +
                      " names an object of the plugin " + file.title());
  }
  keep_mapped(&link);
  const std::lock_guard guard(lock_);
  route& made = add_route(link, instance_of(file));
  made.object_plugin = number;
  made.next = object_routes_.load(std::memory_order_relaxed);
  object_routes_.store(&made, std::memory_order_release);
  return made;
}

void construct_set::check_new_default(const plugin_file& file) {
  const std::lock_guard guard(lock_);
  const auto used = defaults_.find(file.interface_name());
  if (used == defaults_.end() || used->second->file == file) return;
  throw usage_error("cannot make " + file.title() + " the default: this runtime already uses " +
                    used->second->file.title() +
                    ". Load it before the first use, or give it to single objects as a "
                    "vms::implementation");
}

void construct_set::stop_fast_paths(const std::string& interface_name) {
  const std::lock_guard guard(lock_);
  for (const route& each : routes_) {
    if (each.target->file.interface_name() == interface_name) {
      each.link->fast.store(false, std::memory_order_relaxed);
    }
  }
}

const plugin_file* construct_set::announce_end() noexcept {
  const std::unique_lock guard(lock_, std::try_to_lock);  // A plugin may exit as it starts.
  const plugin_file* failed = nullptr;
  if (!guard || std::exchange(has_ended_, true)) return failed;
  for (const construct& each : constructs_) {
    if (each.table.on_runtime_end == nullptr) continue;
    // At an exit, other VPs may still be sending requests.
    const object_guard no_handlers(shared_lock());
    each.table.on_runtime_end(each.state);
    if (failed == nullptr && has_fault_message()) failed = &each.file;
  }
  return failed;
}

}  // namespace vms::core

void vms_plugin_fault(const char* message) {
  std::snprintf(vms::core::fault_message.data(), vms::core::fault_message.size(), "%s", message);
}
