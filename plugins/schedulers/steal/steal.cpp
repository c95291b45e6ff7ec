// Work stealing: a queue for each core, and thieves that look at their nearest neighbours first.
#include <vector>

#include <vms/plugin/scheduler.hpp>

#include "../support/nearby.hpp"

namespace {

using namespace vms::plugin;

class steal {
 public:
  static constexpr bool keeps_woken = true;

  explicit steal(machine where) : where_(where), queues_(where.cores()) {}

  [[nodiscard]] int queue_count() const { return where_.cores(); }
  [[nodiscard]] std::vector<int> search_order(int core) const {
    return nearest_first(where_, core);
  }

  [[nodiscard]] int place(const unit& ready, int core) const {
    return vms::schedulers::nearby_core(ready, core, where_.cores());
  }

  void push(int queue, unit& ready) { queues_[queue].push_back(ready); }
  unit* pop(int queue, int /*core*/) { return queues_[queue].pop_front(); }

 private:
  machine where_;
  one_each<unit_list> queues_;
};

}  // namespace

const vms_plugin_descriptor* vms_plugin_entry() {
  return describe_scheduler<steal>("steal",
                                   "work stealing: nearest cache, then node, then further");
}
