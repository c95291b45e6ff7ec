// Deals ready work to the cores in turn. No core takes from another's queue.
#include <vector>

#include <vms/plugin/scheduler.hpp>

namespace {

using namespace vms::plugin;

class round_robin {
 public:
  explicit round_robin(machine where) : cores_(where.cores()), queues_(cores_), turns_(cores_) {}

  [[nodiscard]] int queue_count() const { return cores_; }
  static std::vector<int> search_order(int core) { return {core}; }

  int place(const unit& /*ready*/, int core) {
    turns_[core] = (turns_[core] + 1) % cores_;
    return (core + turns_[core] + cores_) % cores_;
  }

  void push(int queue, unit& ready) { queues_[queue].push_back(ready); }
  unit* pop(int queue, int /*core*/) { return queues_[queue].pop_front(); }

  // A parent runs a child that is still queued when it syncs, which bounds the stacks in use.
  bool retract(int queue, unit& child, int /*core*/) {
    queues_[queue].remove(child);
    return true;
  }

 private:
  int cores_;
  one_each<unit_list> queues_;
  one_each<int> turns_;
};

}  // namespace

const vms_plugin_descriptor* vms_plugin_entry() {
  return describe_scheduler<round_robin>("round-robin",
                                         "deals work to the cores in turn, with no stealing");
}
