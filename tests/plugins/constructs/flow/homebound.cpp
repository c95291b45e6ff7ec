// A scheduler for two cores that shows hints: core 1 runs the units that have a home, and core 0
// the others.
#include <array>
#include <vector>

#include <vms/plugin/scheduler.hpp>

namespace {

using namespace vms::plugin;

class homebound {
 public:
  explicit homebound(machine /*where*/) {}

  static int place(const unit& ready, int /*core*/) {
    return ready.hints.home_node == none ? 0 : 1;
  }
  static int queue_count() { return 2; }
  static std::vector<int> search_order(int core) { return {core}; }

  unit* pop(int queue, int /*core*/) { return queues_.at(queue).pop_front(); }
  void push(int queue, unit& ready) { queues_.at(queue).push_back(ready); }

 private:
  std::array<unit_list, 2> queues_;
};

}  // namespace

const vms_plugin_descriptor* vms_plugin_entry() {
  return describe_scheduler<homebound>("homebound", "keeps units with a home on core 1");
}
