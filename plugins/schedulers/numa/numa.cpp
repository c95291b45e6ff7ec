// Sends work to the NUMA node that holds its data, and leaves it there while that node will get to
// it sooner than moving would pay. Thieves cross to another node last.
#include <algorithm>
#include <array>
#include <chrono>
#include <cstddef>
#include <utility>
#include <vector>

#include <vms/plugin/scheduler.hpp>

#include "../support/frugal_queue.hpp"

namespace {

using namespace vms::plugin;
using std::chrono::nanoseconds;
using vms::schedulers::frugal_queue;

class numa {
 public:
  static constexpr bool keeps_woken = true;
  static constexpr bool sees_spawns = false;
  static constexpr std::array parameters{parameter{
      "patience", "microseconds for which work waits for its home before another node helps", 200,
      0, 1e7}};

  explicit numa(machine where)
      : where_(where),
        patience_(static_cast<nanoseconds::rep>(1e3 * where.value_of(parameters[0]))),
        turns_(where.cores()),
        queues_(where.cores()) {
    for (int node = 0; node < where.nodes(); ++node) cores_near_.push_back(cores_nearest_to(node));
  }

  [[nodiscard]] int queue_count() const { return where_.cores(); }
  [[nodiscard]] std::vector<int> search_order(int core) const {
    return nearest_first(where_, core);
  }

  int place(const unit& ready, int core) {
    const int preferred = ready.hints.preferred_core;
    for (const int wish :
         {preferred == none ? none : preferred % queue_count(), core, int{ready.last_core}}) {
      if (wish != none && suits(ready, wish)) return wish;
    }
    const auto& cores = cores_near_[has_home(ready) ? ready.hints.home_node : where_.node_of(0)];
    return cores[turns_[core]++ % cores.size()];
  }

  void push(int queue, unit& ready) {
    backlog& own = queues_[queue];
    if (!has_home(ready)) return own.loose.push(ready);
    if (own.waiting++ == 0) own.since = own.last_taken = vms::clock::now();
    own.homed.push(ready);
  }

  unit* pop(int queue, int core) {
    backlog& from = queues_[queue];
    const bool is_near = where_.node_of(queue) == where_.node_of(core);
    const bool takes_homed =
        from.loose.empty() || (is_near && from.waiting != 0 && ++from.turns % 2 != 0);
    if (takes_homed && ask_again(queue, core) > nanoseconds{}) return nullptr;
    if (takes_homed) from.note_taken();
    frugal_queue& list = takes_homed ? from.homed : from.loose;
    return queue == core ? list.pop(frugal_queue::child::newest) : list.steal();
  }

  /// Another node helps once the last unit would otherwise wait for `patience` longer than it takes
  /// to run it there. A queue that stands still seems slower and slower.
  nanoseconds ask_again(int queue, int core) {
    const int home = where_.node_of(queue);
    if (home == where_.node_of(core) || patience_ == nanoseconds{}) return {};
    const backlog& at = queues_[queue];
    const int distance = where_.node_distance(where_.node_of(core), home);
    const nanoseconds too_slow = (patience_ + at.pace * distance / 10) / std::max(at.waiting, 1);
    const auto slow_at = at.pace > too_slow ? at.since : at.last_taken + too_slow;
    return std::max(at.since + patience_, slow_at) - vms::clock::now();
  }

  bool retract(int queue, unit& child, int core) {
    if (!suits(child, core)) return false;
    backlog& from = queues_[queue];
    if (has_home(child)) from.note_taken();
    (has_home(child) ? from.homed : from.loose).remove(child);
    return true;
  }

 private:
  struct backlog {
    frugal_queue loose;
    frugal_queue homed;
    unsigned turns = 0;
    // The rest is about the units that have a home.
    int waiting = 0;
    vms::clock::time_point since;  // Some have waited ever since.
    vms::clock::time_point last_taken;
    nanoseconds pace{};  // A moving average of the time from one being taken to the next.

    void note_taken() {
      const auto now = vms::clock::now();
      pace += (now - std::exchange(last_taken, now) - pace) / 4;
      --waiting;
    }
  };

  [[nodiscard]] bool has_home(const unit& ready) const {
    return where_.nodes() > 1 && ready.hints.home_node >= 0 &&
           ready.hints.home_node < where_.nodes();
  }
  [[nodiscard]] bool suits(const unit& ready, int core) const {
    return !has_home(ready) || std::ranges::binary_search(cores_near_[ready.hints.home_node], core);
  }

  /// The node's own cores, unless it has none.
  [[nodiscard]] std::vector<int> cores_nearest_to(int node) const {
    const auto distance = [&](int core) {
      return where_.node_of(core) == node ? 0 : where_.node_distance(where_.node_of(core), node);
    };
    std::vector<int> nearest{0};
    for (int core = 1; core < where_.cores(); ++core) {
      if (distance(core) < distance(nearest.front())) nearest.clear();
      if (nearest.empty() || distance(core) == distance(nearest.front())) nearest.push_back(core);
    }
    return nearest;
  }

  machine where_;
  nanoseconds patience_;
  std::vector<std::vector<int>> cores_near_;
  one_each<std::size_t> turns_;
  one_each<backlog> queues_;
};

}  // namespace

const vms_plugin_descriptor* vms_plugin_entry() {
  return describe_scheduler<numa>("numa", "runs work at its data's home; steals across nodes last");
}
