// A wrapper of any mutex, which refuses to lock two in both orders. It knows a mutex by its
// address.
#include <map>
#include <set>

#include <vms/plugin/construct.hpp>
#include <vms/plugin/interfaces/mutex.hpp>

namespace {

using namespace vms::plugin;
using api = mutex_interface;

class ordered : public wrapper<api> {
 public:
  static constexpr bool one_lock = true;
  using wrapper::handle;

  void handle(master /*core*/, api::mutex_state& mutex, api::lock& request) {
    std::set<void*>& held = held_[request.sender()];
    for (void* earlier : held) {
      if (earlier != &mutex && order_.contains({&mutex, earlier})) {
        throw vms::usage_error(name_of(request.sender()) + " locks two mutexes against the order");
      }
      order_.emplace(earlier, &mutex);
    }
    if (!request.limited) held.insert(&mutex);  // One that may give up is left out.
    pass_on(request);
  }

  void handle(master /*core*/, api::mutex_state& mutex, api::unlock& request) {
    held_[request.sender()].erase(&mutex);
    pass_on(request);
  }

 private:
  std::map<vms::vp_id, std::set<void*>> held_;
  std::set<std::pair<void*, void*>> order_;
};

}  // namespace

const vms_plugin_descriptor* vms_plugin_entry() {
  return describe_construct<api, ordered>("ordered", "refuses to lock two mutexes in both orders");
}
