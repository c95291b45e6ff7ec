#include <cstdint>
#include <map>
#include <memory>
#include <vector>

#include "../mutex-common/fifo_mutex.hpp"
#include "lock_order.hpp"

namespace vms::mutexes {
namespace {

/// A fifo mutex that refuses to be locked against an order that it has seen before. A lock that can
/// give up cannot deadlock, so it sets no order; but what it takes counts as held.
class checked_mutex {
 public:
  static constexpr bool one_lock = true;

  void handle(master core, mutex_state& mutex, interface::lock& request) {
    order_node& wanted = node_of(mutex, request);
    if (!request.limited && vp_id{mutex.holder.value()} != request.sender()) {
      order_after_held(wanted, request);
    }
    pass_to_fifo(core, mutex, mutex, request);
  }

  void handle(master core, mutex_state& mutex, interface::try_lock& request) {
    pass_to_fifo(core, mutex, mutex, request);
  }

  void handle(master core, mutex_state& mutex, interface::unlock& request) {
    pass_to_fifo(core, mutex, mutex, request);
  }

  void handle(master core, interface::condition_state& condition, interface::wait& request) {
    pass_to_fifo(core, *request.mutex, condition, request);
  }

  static void handle(master core, interface::condition_state& condition,
                     interface::notify& request) {
    fifo_mutex::handle(core, condition, request);
  }

 private:
  struct record : order_node {
    using order_node::order_node;
    std::uint64_t runtime = runtimes;
  };

  /// Each runtime starts with an empty graph, though a mutex may outlive it.
  order_node& node_of(mutex_state& mutex, const vms_request& request) {
    if (mutex.annex == nullptr || static_cast<record*>(mutex.annex.get())->runtime != runtime_) {
      mutex.annex = std::make_shared<record>(++mutexes_, &mutex, plugin::call_site(request));
    }
    return *static_cast<record*>(mutex.annex.get());
  }

  void order_after_held(order_node& wanted, const interface::lock& request) {
    const auto found = held_.find(request.sender());
    if (found == held_.end()) return;
    for (const std::weak_ptr<order_node>& each : found->second) {
      const std::shared_ptr<order_node> held = each.lock();
      if (held == nullptr || held->is_known_to_precede(wanted)) continue;
      held->precede(wanted, plugin::name_of(request.sender()), plugin::call_site(request));
    }
  }

  /// Handles the request, and notes if that gave `mutex` another holder.
  template <class Request>
  void pass_to_fifo(master core, mutex_state& mutex, plugin::object_of<Request>& target,
                    Request& request) {
    order_node& node = node_of(mutex, request);
    const vp_id before{mutex.holder.value()};
    fifo_mutex::handle(core, target, request);
    const vp_id after{mutex.holder.value()};
    if (before == after) return;
    if (const auto found = held_.find(before); found != held_.end()) {
      std::erase_if(found->second, [&](const std::weak_ptr<order_node>& each) {
        return each.expired() || each.lock().get() == &node;
      });
      if (found->second.empty()) held_.erase(found);
    }
    if (after != vp_id{}) held_[after].push_back(node.weak_from_this());
  }

  static inline std::uint64_t runtimes = 0;

  std::uint64_t runtime_ = ++runtimes;
  std::uint64_t mutexes_ = 0;
  std::map<vp_id, std::vector<std::weak_ptr<order_node>>> held_;
};

}  // namespace
}  // namespace vms::mutexes

const vms_plugin_descriptor* vms_plugin_entry() {
  return vms::plugin::describe_construct<vms::mutexes::interface, vms::mutexes::checked_mutex>(
      "checked", "a fifo mutex that reports lock-order inversions, even if they did not deadlock");
}
