// A scheduler that runs each unit on its preferred core and nowhere else.
#include <algorithm>
#include <vector>

#include <vms/plugin/scheduler.hpp>

namespace {

using namespace vms::plugin;

struct obedient {
  explicit obedient(machine where) : lists(where.cores()) {}

  [[nodiscard]] int queue_count() const { return static_cast<int>(lists.size()); }
  static std::vector<int> search_order(int core) { return {core}; }
  static int place(const unit& ready, int /*core*/) {
    return std::max<int>(ready.hints.preferred_core, 0);
  }
  void push(int queue, unit& ready) { lists[queue].push_back(ready); }
  unit* pop(int queue, int /*core*/) { return lists[queue].pop_front(); }

  std::vector<unit_list> lists;
};

}  // namespace

const vms_plugin_descriptor* vms_plugin_entry() {
  return describe_scheduler<obedient>("obedient", "never moves a unit");
}
