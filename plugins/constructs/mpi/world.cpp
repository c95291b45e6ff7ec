// The plugin does without `one_lock`, and moves data outside its handlers, so that a transfer holds
// no master lock that other constructs need.
#include <mutex>
#include <vector>

#include <vms/plugin/construct.hpp>
#include <vms/plugin/interfaces/mpi.hpp>

#include "session.hpp"

namespace vms::ranks {
namespace {

using plugin::master;

class world {
 public:
  void handle(master /*core*/, plugin::object& /*any*/, interface::world& request) {
    const std::lock_guard entered(session_.entry);
    if (session_.joined) {
      request.rank = session_.joined->link.rank();
      request.size = session_.joined->link.size();
    } else {
      request.join = join;
    }
  }

  void handle(master /*core*/, operation& which, interface::send& request) {
    begin(
        which, request, [&](member& self) { self.messages.require_peer(which, false); },
        [&](member& self, endings end) { self.messages.send(end, which); });
  }

  void handle(master /*core*/, operation& which, interface::receive& request) {
    begin(
        which, request, [&](member& self) { self.messages.require_peer(which, true); },
        [&](member& self, endings end) { self.messages.receive(end, which); });
  }

  void handle(master /*core*/, operation& which, interface::give_up& request) {
    with_member([&](member& self) {
      self.messages.give_up(endings(self.ended), which);
      return_or_block(self, which, request);
    });
  }

  void handle(master /*core*/, operation& which, interface::barrier& request) {
    begin_collective(which, request, {collective_kind::barrier});
  }

  void handle(master /*core*/, operation& which, interface::broadcast& request) {
    begin_collective(which, request, {collective_kind::broadcast});
  }

  void handle(master /*core*/, operation& which, interface::all_reduce& request) {
    begin_collective(which, request, {collective_kind::all_reduce, request.combine});
  }

  void handle(master core, plugin::object& ended, interface::progress& /*request*/) {
    auto& which = static_cast<operation&>(ended);
    with_member([&](member& self) { self.release(which); });
    core.wake_all(which.waiter);
  }

  bool poll() {
    bool busy = false;
    with_member([&](member& self) {
      self.progress();
      busy = self.link.is_moving_data();
      releasing_.swap(self.ended);
    });
    for (operation* const each : releasing_) plugin::call<interface>(*each, interface::progress{});
    releasing_.clear();
    return busy;
  }

 private:
  // Other ranks and MPI hold on to an operation that has begun, so it cannot be unwound: running
  // out of memory in the noexcept parts below ends the job.
  template <class Action>
  void with_member(Action action) noexcept {
    const std::lock_guard entered(session_.entry);
    if (session_.joined) action(*session_.joined);
  }

  static void return_or_block(member& self, operation& which, interface::step& request) {
    self.release_if_ended(which);
    if (!has_ended(which)) master::block(request, which.waiter);
  }

  template <class Check, class Start>
  void begin(operation& which, interface::step& request, Check check, Start start) {
    const std::lock_guard entered(session_.entry);
    if (!session_.joined) throw usage_error("vms::mpi was used after MPI_Finalize");
    member& self = *session_.joined;
    check(self);
    [&]() noexcept {
      ++self.under_way;
      start(self, endings(self.ended));
      self.release_if_ended(which);
      if (!has_ended(which)) self.progress();
    }();
    return_or_block(self, which, request);
  }

  void begin_collective(operation& which, interface::step& request, collective call) {
    begin(
        which, request, [&](member& self) { self.group.require_valid(which, call); },
        [&](member& self, endings /*end*/) { self.group.start(which, call); });
  }

  session& session_ = session::of_process();
  std::vector<operation*> releasing_;  // Only `poll` uses it.
};

}  // namespace
}  // namespace vms::ranks

const vms_plugin_descriptor* vms_plugin_entry() {
  return vms::plugin::describe_construct<vms::plugin::mpi_interface, vms::ranks::world>(
      "world", "Messages and collective calls between the ranks of MPI_COMM_WORLD");
}
