// What the author of a construct plugin includes.
#pragma once

#include <array>
#include <exception>
#include <memory>
#include <string>
#include <utility>

#include <vms/plugin/abi.h>
#include <vms/plugin/fast_word.hpp>
#include <vms/plugin/machine.hpp>
#include <vms/plugin/request.hpp>
#include <vms/plugin/task.hpp>

namespace vms::detail {

/// A plugin's state for one VP.
struct attachment {
  attachment* next;
  const void* key;
  void (*end)(attachment* self, vms_request* current) noexcept;
};

/// The head of the VP's list of attachments, or null if it has ended.
VMS_API attachment** attachments_of(vp_id id) noexcept;
VMS_API void set_error(vms_request& request, std::exception_ptr error) noexcept;
VMS_API bool reach(vms_request& current, vms_object& other);
VMS_API bool retract_task(vms_unit& task) noexcept;
VMS_API vp_id id_of(const vms_unit& vp) noexcept;

/// The implementation inside a wrapper.
struct inner_plugin {
  void* instance = nullptr;
  const vms_handler* handlers = nullptr;
};

}  // namespace vms::detail

namespace vms::plugin {

/// How reports name a VP, such as `VP "reader"`. Callable from a handler.
VMS_API std::string name_of(vp_id id);

/// Where a request was sent from, as `file:line`. Callable from a handler.
VMS_API std::string site_of(const vms_request& request);

/// What a handler can ask of the master that runs it. A handler must not block, run user code that
/// might, or send a request. What it throws goes to the requester.
class master {
 public:
  explicit master(vms_request& current) noexcept : current_(&current) {}

  /// Blocks a request at the back of `queue`, or moves it there. The queue must be guarded by a
  /// lock that the request took. `holder` says, for deadlock reports, whom it waits for.
  template <class Request>
  static void block(std::type_identity_t<Request>& request, wait_queue<Request>& queue,
                    const vp_id* holder = nullptr) noexcept {
    if (request.queue != nullptr) vms_unlink(&request);
    vms_block(&request, &queue, reinterpret_cast<const std::uint64_t*>(holder));
  }
  template <class Request>
  static void block(std::type_identity_t<Request>& request, wait_queue<Request>& queue,
                    const fast_word& holder) noexcept {
    block(request, queue);
    request.holder = holder.address();
  }

  /// Ends a blocked request's wait. It stays valid until the handler returns.
  void wake(vms_request& blocked) const noexcept { vms_wake(current_, &blocked); }
  void wake_all(vms_wait_queue& queue) const noexcept {
    while (queue.first != nullptr) wake(*queue.first);
  }
  /// Ends a blocked request's wait with an exception.
  void fail(vms_request& blocked, std::exception_ptr error) const noexcept {
    if (blocked.queue != nullptr) detail::set_error(blocked, std::move(error));
    wake(blocked);
  }
  /// Calls `visit(vp_id)` for each other VP that this request has woken so far, in order.
  template <class Visit>
  void for_each_woken(Visit visit) const {
    const vms_unit* const last = current_->ready;
    for (const vms_unit* each = last; each != nullptr;) {
      each = each->next;
      if (each->run == nullptr) visit(detail::id_of(*each));
      if (each == last) break;
    }
  }

  /// Takes the master lock of another object too, until the handler returns. If that is busy, it
  /// returns false. The handler must then return, having blocked and woken nothing, and is run
  /// again. Throws std::bad_alloc.
  [[nodiscard]] bool reach(object& other) const { return detail::reach(*current_, other); }

  /// As plugin::submit and plugin::offer, once the handler has returned.
  void submit(vms_unit& task) const noexcept { vms_make_ready(current_, &task, VMS_SUBMITTED); }
  void offer(vms_unit& task) const noexcept { vms_make_ready(current_, &task, VMS_OFFERED); }
  /// Tries to take back an offered task that has not started, for the requester to run itself.
  [[nodiscard]] static bool retract(vms_unit& task) noexcept { return detail::retract_task(task); }

  /// The plugin's `State` for a VP, made on first use; null once the VP has ended. The request must
  /// hold the lock of vp_object(id). When the VP ends, `state.on_end(master)` runs under that lock
  /// and the state is destroyed.
  template <class State>
  [[nodiscard]] static State* attachment(vp_id id) {
    struct node : detail::attachment {
      State state;
    };
    static char key = 0;
    detail::attachment** const head = detail::attachments_of(id);
    if (head == nullptr) return nullptr;
    for (detail::attachment* each = *head; each != nullptr; each = each->next) {
      if (each->key == &key) return &static_cast<node*>(each)->state;
    }
    const auto end = [](detail::attachment* self, vms_request* current) noexcept {
      const std::unique_ptr<node> ended(static_cast<node*>(self));
      ended->state.on_end(master(*current));
    };
    auto* const made = new node{{*head, &key, end}, {}};
    *head = made;
    return &made->state;
  }

 private:
  vms_request* current_;
};

/// The base of a plugin that wraps another implementation of `Interface`: the default one, or the
/// one after `:wraps=` in its name. With `using wrapper::handle`, it need handle only some
/// requests.
template <class Interface>
class wrapper {
 public:
  template <class Request>
  void handle(master /*core*/, object_of<Request>& /*target*/, Request& request) const noexcept {
    pass_on(request);
  }

  /// Has the inner plugin handle the current request. If that throws, the requester gets the error,
  /// and the request's `status` is VMS_FAILED.
  template <class Request>
  void pass_on(Request& request) const noexcept {
    inner.handlers[Interface::requests::template index_of<Request>()](inner.instance, &request);
  }

  detail::inner_plugin inner;  // The core sets it.
};

}  // namespace vms::plugin

namespace vms::detail {

template <class Plugin, class Request>
concept ignores = optional_request<Request> &&
                  !requires(Plugin& self, plugin::master core, plugin::object_of<Request>& target,
                            Request& request) { self.handle(core, target, request); };

template <class Plugin, class Request>
void handle_request([[maybe_unused]] void* instance, [[maybe_unused]] vms_request* raw) noexcept {
  if constexpr (!ignores<Plugin, Request>) {
    try {
      static_cast<Plugin*>(instance)->handle(plugin::master(*raw),
                                             static_cast<plugin::object_of<Request>&>(*raw->object),
                                             static_cast<Request&>(*raw));
    } catch (...) {
      if (raw->queue != nullptr) vms_unlink(raw);
      set_error(*raw, std::current_exception());
    }
  } else if constexpr (requires(Plugin& self, Request& request) { self.pass_on(request); }) {
    static_cast<Plugin*>(instance)->pass_on(static_cast<Request&>(*raw));
  }
}

template <class Plugin, class... Requests>
constexpr auto handlers_of(request_list<Requests...> /*requests*/) {
  return std::array<vms_handler, sizeof...(Requests)>{&handle_request<Plugin, Requests>...};
}

template <class Plugin, class... Requests>
consteval auto layouts_in(request_list<Requests...> /*requests*/) {
  return std::array<vms_request_layout, sizeof...(Requests)>{
      layout_of<Requests>(ignores<Plugin, Requests>)...};
}

template <class Interface, class Plugin>
constexpr vms_construct_table construct_table(const vms_handler* handlers,
                                              const vms_request_layout* layouts) {
  vms_construct_table table{sizeof table, 0,      Interface::requests::size, handlers, nullptr,
                            nullptr,      layouts};
  if constexpr (std::is_base_of_v<plugin::wrapper<Interface>, Plugin>) {
    table.wraps = Interface::default_implementation;
    table.wrap = [](void* self, void* inner, const vms_handler* inner_handlers) noexcept {
      plugin::wrapper<Interface>& outer = *static_cast<Plugin*>(self);
      outer.inner = {inner, inner_handlers};
    };
  }
  if constexpr (requires(Plugin& self) { self.on_runtime_end(); }) {
    table.on_runtime_end = [](void* self) noexcept {
      or_fault(0, [self] { return static_cast<Plugin*>(self)->on_runtime_end(), 0; });
    };
  }
  if constexpr (requires { requires Plugin::fast_path; }) table.flags |= VMS_CONSTRUCT_FAST_PATH;
  if constexpr (requires { requires Plugin::few_fast_paths; })
    table.flags |= VMS_CONSTRUCT_FEW_FAST_PATHS;
  if constexpr (requires { requires Plugin::polls_by_node; })
    table.flags |= VMS_CONSTRUCT_POLLS_BY_NODE;
  if constexpr (requires { requires Plugin::one_lock; }) table.flags |= VMS_CONSTRUCT_ONE_LOCK;
  if constexpr (requires(Plugin& self) { self.poll(); }) {
    table.poll = [](void* self) noexcept {
      Plugin& source = *static_cast<Plugin*>(self);
      if constexpr (std::is_void_v<decltype(source.poll())>) {
        return or_fault(0, [&] { return source.poll(), 0; });
      } else {
        return or_fault(0, [&] { return source.poll() ? 1 : 0; });
      }
    };
  }
  if constexpr (requires(Plugin& self) { self.event_descriptor(); }) {
    table.event_descriptor = [](void* self) noexcept {
      return or_fault(-1, [self] { return static_cast<Plugin*>(self)->event_descriptor(); });
    };
  }
  return table;
}

}  // namespace vms::detail

namespace vms::plugin {

/// The descriptor to return from vms_plugin_entry. `Plugin` is constructed once for each runtime,
/// from a `machine` or from nothing, and has for each request of `Interface`:
///
///     void handle(master, Object&, Request&);
///
/// It may also have:
///
///     static constexpr bool fast_path = true;  // lets the interface's fast paths bypass it
///     static constexpr bool few_fast_paths = true;  // the same, for `message` and `sync`
///     static constexpr bool polls_by_node = true;   // one master of each node may poll at a time
///     static constexpr bool one_lock = true;   // no two handlers overlap: members are safe to use
///     static constexpr std::array parameters;  // see `parameter`
///     void poll();             // collects outside events, and sends requests that do not block
///     bool poll();             // the same; true asks to be called again without a pause
///     int event_descriptor();  // readable when poll has work; without it, a master keeps polling
///     void on_runtime_end();   // when the runtime stops, or the process exits with it alive
template <class Interface, class Plugin>
const vms_plugin_descriptor* describe_construct(const char* name, const char* summary) noexcept {
  static constexpr auto handlers = detail::handlers_of<Plugin>(typename Interface::requests{});
  static constexpr auto layouts = detail::layouts_in<Plugin>(typename Interface::requests{});
  static constexpr auto table =
      detail::construct_table<Interface, Plugin>(handlers.data(), layouts.data());
  static const vms_plugin_descriptor descriptor = detail::descriptor_of<Plugin, Plugin>(
      VMS_KIND_CONSTRUCT, Interface::name, Interface::version, name, summary, &table);
  return &descriptor;
}

}  // namespace vms::plugin
