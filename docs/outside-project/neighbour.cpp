// A new scheduler: a VP goes back to the core that it last ran on, and an idle core helps only the
// next core in a ring.
#include <vector>

#include <vms/plugin/scheduler.hpp>

namespace {

using namespace vms::plugin;

class neighbour {
 public:
  explicit neighbour(machine where) : cores_(where.cores()), queues_(cores_) {}

  [[nodiscard]] int queue_count() const { return cores_; }
  [[nodiscard]] std::vector<int> search_order(int core) const {
    if (cores_ == 1) return {core};
    return {core, (core + 1) % cores_};
  }
  static int place(const unit& ready, int core) {
    if (ready.last_core != none) return ready.last_core;
    return core != none ? core : 0;
  }
  void push(int queue, unit& ready) { queues_[queue].push_back(ready); }
  unit* pop(int queue, int /*core*/) { return queues_[queue].pop_front(); }

 private:
  int cores_;
  one_each<unit_list> queues_;
};

}  // namespace

const vms_plugin_descriptor* vms_plugin_entry() {
  return describe_scheduler<neighbour>("neighbour",
                                       "keeps VPs where they were; steals from the next core");
}
