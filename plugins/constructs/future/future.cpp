#include <vms/plugin/construct.hpp>
#include <vms/plugin/interfaces/future.hpp>

namespace {

using interface = vms::plugin::future_interface;
using vms::plugin::master;

struct futures {
  static void handle(master core, interface::state& /*future*/, interface::start& request) {
    core.offer(*request.task);
  }

  static void handle(master core, interface::state& future, interface::publish& /*request*/) {
    future.ready.publish(1);
    core.wake_all(future.waiters);
  }

  static void handle(master, interface::state& future, interface::wait& request) {
    if (future.ready.value() == 0) master::block(request, future.waiters);
  }
};

}  // namespace

const vms_plugin_descriptor* vms_plugin_entry() {
  return vms::plugin::describe_construct<interface, futures>(
      "promise", "futures, promises, and async calls that run as tasks");
}
