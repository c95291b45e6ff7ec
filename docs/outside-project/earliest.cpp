// Earliest deadline first, from one queue. Work with no deadline goes last, in order of arrival.
#include <vms/plugin/scheduler.hpp>

namespace {

using namespace vms::plugin;

class earliest {
 public:
  explicit earliest(machine /*where*/) {}

  static int queue_count() { return 1; }
  static std::vector<int> search_order(int /*core*/) { return {0}; }
  static int place(const unit& /*ready*/, int /*core*/) { return 0; }

  void push(int /*queue*/, unit& ready) { queue_.insert_in_order(ready, is_due_before); }
  unit* pop(int /*queue*/, int /*core*/) { return queue_.pop_front(); }

  // A parent that syncs may run its own child, unless something else is due sooner.
  bool retract(int /*queue*/, unit& child, int /*core*/) {
    if (is_due_before(*queue_.front(), child)) return false;
    queue_.remove(child);
    return true;
  }

 private:
  // One that yields may be waiting for the others, so it goes behind them.
  static vms::clock::time_point due(const unit& ready) {
    return ready.reason == VMS_YIELDED ? vms::clock::time_point::max() : work_of(ready).deadline;
  }
  static bool is_due_before(const unit& one, const unit& other) { return due(one) < due(other); }

  unit_list queue_;
};

}  // namespace

const vms_plugin_descriptor* vms_plugin_entry() {
  return describe_scheduler<earliest>("earliest", "earliest deadline first");
}
