// Each operation is tried at once, and waits for an edge-triggered event only if it cannot finish.
// The attempt and the event both hold the slot's lock, so no edge falls between them.
#include <sys/epoll.h>
#include <unistd.h>

#include <array>
#include <cerrno>
#include <map>

#include <vms/plugin/construct.hpp>
#include <vms/plugin/interfaces/io.hpp>

#include "blocking_modes.hpp"
#include "event_sets.hpp"
#include "system_calls.hpp"

namespace vms::epoll {
namespace {

using interface = plugin::io_interface;
using plugin::master;
using slot = interface::slot;

class reactor {
 public:
  static constexpr bool polls_by_node = true;

  explicit reactor(plugin::machine where) : events_(where.nodes()) {}

  static void handle(master /*core*/, plugin::object& /*shared*/, interface::find_slot& request) {
    if (request.number < 0) throw io::error("cannot take over a negative descriptor", EBADF);
    static auto& slots = *new std::map<int, slot>;  // Descriptors outlive runtimes, and main.
    const auto [entry, is_new] = slots.try_emplace(request.number);
    if (is_new) entry->second.number = request.number;
    request.found = &entry->second;
  }

  static void handle(master /*core*/, plugin::object& /*any*/, interface::open_socket& request) {
    request.number = open_socket(request.host, request.port, request.listens);
  }

  void handle(master core, slot& state, interface::adopt& request) const {
    const descriptor_kind kind = kind_of(state.number);
    if (kind != descriptor_kind::file) {
      const bool was_blocking = make_non_blocking(state.number);
      if (blocking_modes* const modes = modes_for(request)) modes->hold(state.number, was_blocking);
    }
    disown(core, state);
    state.close_when_returned = false;
    state.short_read_drains = kind == descriptor_kind::tcp_socket;
    state.is_socket = state.short_read_drains || kind == descriptor_kind::other_socket;
    request.owner = state.owner;
    request.is_file = kind == descriptor_kind::file;
  }

  void handle(master /*core*/, slot& state, interface::read& request) const {
    require_open(state, request);
    request.finished = request.room.empty();
    if (request.finished) return;
    // A read with a limit must not miss bytes whose event has yet to be collected.
    const bool worth_trying = !state.drained || request.limited;
    const auto count =
        worth_trying ? read_some(state.number, state.is_socket, request.room) : std::nullopt;
    if (!count) return await(state, request, state.readers);
    state.drained = state.short_read_drains && *count != 0 && *count < request.room.size();
    request.count = *count;
    request.finished = true;
  }

  void handle(master /*core*/, slot& state, interface::write& request) const {
    require_open(state, request);
    const auto count = write_some(state.number, state.is_socket, request.left);
    if (!count) return await(state, request, state.writers);
    request.left = request.left.subspan(*count);
    request.finished = request.left.empty();
  }

  void handle(master /*core*/, slot& state, interface::accept& request) const {
    require_open(state, request);
    const auto number = accept_one(state.number);
    if (!number) return await(state, request, state.readers);
    request.number = *number;
    request.finished = true;
  }

  void handle(master /*core*/, slot& state, interface::connect& request) const {
    finish_when_ready(state, request, true);
    if (request.finished) request.error = connection_error(state.number);
  }

  void handle(master /*core*/, slot& state, interface::wait& request) const {
    finish_when_ready(state, request, request.to_write);
  }

  static void handle(master /*core*/, slot& state, interface::local_port& request) {
    require_open(state, request);
    request.port = local_port(state.number);
    request.finished = true;
  }

  static void handle(master /*core*/, slot& state, interface::borrow& request) {
    require_open(state, request);
    ++state.borrowers;
    request.finished = true;
  }

  static void handle(master /*core*/, slot& state, interface::give_back& /*request*/) {
    if (--state.borrowers == 0 && state.close_when_returned) close(state.number);
  }

  void handle(master core, slot& state, interface::close& request) const {
    if (request.owner != state.owner) return;
    if (blocking_modes* const modes = modes_for(request)) modes->release(state.number);
    disown(core, state);
    state.close_when_returned = state.borrowers != 0;
    if (!state.close_when_returned) close(state.number);
  }

  static void handle(master core, slot& state, interface::notify& request) {
    constexpr std::uint32_t failure = EPOLLHUP | EPOLLERR;
    // A read stops short at urgent data and before the end of input, and no new event follows.
    constexpr std::uint32_t unusual = failure | EPOLLRDHUP | EPOLLPRI;
    if ((request.events & unusual) != 0) state.short_read_drains = false;
    if ((request.events & (EPOLLIN | unusual)) != 0) {
      state.drained = false;
      core.wake_all(state.readers);
    }
    if ((request.events & (EPOLLOUT | failure)) != 0) core.wake_all(state.writers);
  }

  void poll() {
    events_.collect([](void* watched, std::uint32_t events) {
      plugin::call<interface>(*static_cast<slot*>(watched), interface::notify{{}, events});
    });
  }

  [[nodiscard]] int event_descriptor() const { return events_.descriptor(); }

 private:
  /// Null unless the request holds the shared lock, which guards them.
  static blocking_modes* modes_for(const vms_request& request) {
    static auto& modes = *new blocking_modes;  // They last as long as the slots.
    return request.second != nullptr ? &modes : nullptr;
  }

  static io::error closed(const slot& state) {
    return {"descriptor " + std::to_string(state.number) + " has been closed", EBADF};
  }

  static void require_open(const slot& state, const interface::operation& request) {
    if (request.owner != state.owner) throw closed(state);
  }

  void finish_when_ready(slot& state, interface::operation& request, bool to_write) const {
    require_open(state, request);
    request.finished = is_ready(state.number, to_write);
    if (!request.finished) await(state, request, to_write ? state.writers : state.readers);
  }

  void await(slot& state, interface::operation& request,
             plugin::wait_queue<interface::operation>& queue) const {
    if (!events_.is_own(state.watcher)) state.watcher = events_.watch(state.number, &state);
    master::block(request, queue);
  }

  /// Ends the present owner's use of the slot.
  void disown(master core, slot& state) const {
    // Closing would not end the watch while a duplicate of the descriptor is open.
    if (events_.is_own(state.watcher)) events_.forget(state.number, state.watcher);
    state.watcher = 0;
    state.drained = false;
    ++state.owner;
    for (auto* const queue : {&state.readers, &state.writers}) {
      while (!queue->empty()) core.fail(*queue->front(), std::make_exception_ptr(closed(state)));
    }
  }

  event_sets events_;
};

}  // namespace
}  // namespace vms::epoll

const vms_plugin_descriptor* vms_plugin_entry() {
  return vms::plugin::describe_construct<vms::plugin::io_interface, vms::epoll::reactor>(
      "epoll", "Sockets, pipes and files; a VP waits while its core runs other work");
}
