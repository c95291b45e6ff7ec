// A mutex with a planted bug: a woken waiter is told that it has the mutex, which is left free.
#include <vms/plugin/construct.hpp>
#include <vms/plugin/interfaces/mutex.hpp>

namespace {

using api = vms::plugin::mutex_interface;
using vms::plugin::master;

struct forgetful {
  template <class Request>
  static bool take(api::mutex_state& mutex, Request& request) {
    if (mutex.holder.close() != 0) return false;
    mutex.holder.set(request.requester_id);
    return request.acquired = true;
  }
  static void release(master m, api::mutex_state& mutex) {
    mutex.holder.set(0);
    if (mutex.waiters.empty()) return;
    mutex.waiters.front()->acquired = true;
    m.wake(*mutex.waiters.front());
  }

  static void handle(master /*m*/, api::mutex_state& mutex, api::lock& request) {
    if (!take(mutex, request)) master::block(request, mutex.waiters);
  }
  static void handle(master /*m*/, api::mutex_state& mutex, api::try_lock& request) {
    take(mutex, request);
  }
  static void handle(master m, api::mutex_state& mutex, api::unlock& /*request*/) {
    release(m, mutex);
  }
  static void handle(master m, api::condition_state& condition, api::wait& request) {
    release(m, *request.mutex);
    request.released = true;
    master::block(request, condition.waiters);
  }
  static void handle(master m, api::condition_state& condition, api::notify& /*request*/) {
    m.wake_all(condition.waiters);
  }
};

}  // namespace

const vms_plugin_descriptor* vms_plugin_entry() {
  return vms::plugin::describe_construct<api, forgetful>("forgetful", "broken on purpose");
}
