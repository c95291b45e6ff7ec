// Sends work to the NUMA node that holds its data. Thieves cross to another node last, and then
// prefer work that does not belong there.
#include <algorithm>
#include <cstddef>
#include <vector>

#include <vms/plugin/scheduler.hpp>

namespace {

using namespace vms::plugin;

class numa {
 public:
  static constexpr bool keeps_woken = true;

  explicit numa(machine where) : where_(where), turns_(where.cores()), queues_(where.cores()) {
    for (int node = 0; node < where.nodes(); ++node) cores_near_.push_back(cores_nearest_to(node));
  }

  [[nodiscard]] int queue_count() const { return where_.cores(); }
  [[nodiscard]] std::vector<int> search_order(int core) const {
    return nearest_first(where_, core);
  }

  int place(const unit& ready, int core) {
    const int home = ready.hints.home_node;
    const bool has_home = home >= 0 && home < where_.nodes();
    const int preferred = ready.hints.preferred_core;
    for (const int wish :
         {preferred == none ? none : preferred % queue_count(), core, int{ready.last_core}}) {
      if (wish != none && (!has_home || std::ranges::binary_search(cores_near_[home], wish)))
        return wish;
    }
    const std::vector<int>& cores = cores_near_[has_home ? home : where_.node_of(0)];
    return cores[turns_[core]++ % cores.size()];
  }

  void push(int queue, unit& ready) { queues_[queue].push_back(ready); }

  unit* pop(int queue, int core) {
    unit_list& list = queues_[queue];
    const int node = where_.node_of(queue);
    unit* each = node == where_.node_of(core) ? nullptr : list.front();
    for (int looks = 0; each != nullptr && looks < most_looks; each = each->next, ++looks) {
      if (each->hints.home_node == node) continue;
      list.remove(*each);
      return each;
    }
    return list.pop_front();
  }

 private:
  static constexpr int most_looks = 8;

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
  std::vector<std::vector<int>> cores_near_;
  one_each<std::size_t> turns_;
  one_each<unit_list> queues_;
};

}  // namespace

const vms_plugin_descriptor* vms_plugin_entry() {
  return describe_scheduler<numa>("numa", "runs work at its data's home; steals across nodes last");
}
