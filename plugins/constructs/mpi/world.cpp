#include <mutex>

#include <vms/plugin/construct.hpp>
#include <vms/plugin/interfaces/mpi.hpp>

#include "session.hpp"

namespace vms::ranks {
namespace {

using plugin::master;

class world {
 public:
  static constexpr bool one_lock = true;

  void handle(master /*core*/, plugin::object& /*any*/, interface::world& request) {
    const std::lock_guard entered(session_.entry);
    if (session_.joined) {
      request.rank = session_.joined->link.rank();
      request.size = session_.joined->link.size();
    } else {
      request.join = join;
    }
  }

  void handle(master core, operation& which, interface::send& request) {
    begin(
        core, which, request, [&](member& self) { self.messages.require_peer(which, false); },
        [&](member& self, endings end) { self.messages.send(end, which); });
  }

  void handle(master core, operation& which, interface::receive& request) {
    begin(
        core, which, request, [&](member& self) { self.messages.require_peer(which, true); },
        [&](member& self, endings end) { self.messages.receive(end, which); });
  }

  void handle(master core, operation& which, interface::give_up& request) {
    with_member(core, [&](member& self, endings end) {
      self.messages.give_up(end, which);
      if (!has_ended(which)) master::block(request, which.waiter);
    });
  }

  void handle(master core, operation& which, interface::barrier& request) {
    begin_collective(core, which, request, {collective_kind::barrier});
  }

  void handle(master core, operation& which, interface::broadcast& request) {
    begin_collective(core, which, request, {collective_kind::broadcast});
  }

  void handle(master core, operation& which, interface::all_reduce& request) {
    begin_collective(core, which, request, {collective_kind::all_reduce, request.combine});
  }

  void handle(master core, plugin::object& /*any*/, interface::progress& request) {
    with_member(core, [&](member& self, endings end) {
      self.progress(end);
      request.busy = self.link.is_moving_data();
    });
  }

  bool poll() {
    interface::progress request;
    plugin::call<interface>(polled_, request);
    return request.busy;
  }

 private:
  // Other ranks and MPI hold on to an operation that has begun, so it cannot be unwound: running
  // out of memory in the noexcept parts below ends the job.
  template <class Action>
  void with_member(master core, Action action) noexcept {
    const std::lock_guard entered(session_.entry);
    if (session_.joined) action(*session_.joined, endings(core, session_.joined->under_way));
  }

  template <class Check, class Start>
  void begin(master core, operation& which, interface::step& request, Check check, Start start) {
    const std::lock_guard entered(session_.entry);
    if (!session_.joined) throw usage_error("vms::mpi was used after MPI_Finalize");
    member& self = *session_.joined;
    check(self);
    [&]() noexcept {
      const endings end(core, ++self.under_way);
      start(self, end);
      if (!has_ended(which)) self.progress(end);
    }();
    if (!has_ended(which)) master::block(request, which.waiter);
  }

  void begin_collective(master core, operation& which, interface::step& request, collective call) {
    begin(
        core, which, request, [&](member& self) { self.group.require_valid(which, call); },
        [&](member& self, endings /*end*/) { self.group.start(which, call); });
  }

  session& session_ = session::of_process();
  plugin::object polled_;
};

}  // namespace
}  // namespace vms::ranks

const vms_plugin_descriptor* vms_plugin_entry() {
  return vms::plugin::describe_construct<vms::plugin::mpi_interface, vms::ranks::world>(
      "world", "Messages and collective calls between the ranks of MPI_COMM_WORLD");
}
