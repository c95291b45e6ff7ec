// One central queue, first come first served.
#include <vector>

#include <vms/plugin/scheduler.hpp>

namespace {

using namespace vms::plugin;

class fifo {
 public:
  explicit fifo(machine /*where*/) {}

  static int queue_count() { return 1; }
  static std::vector<int> search_order(int /*core*/) { return {0}; }
  static int place(const unit& /*ready*/, int /*core*/) { return 0; }

  void push(int /*queue*/, unit& ready) { queue_.push_back(ready); }
  unit* pop(int /*queue*/, int /*core*/) { return queue_.pop_front(); }

  // Without this a recursion would unfold breadth first, with a stack for every inner call.
  bool retract(int /*queue*/, unit& child, int /*core*/) {
    queue_.remove(child);
    return true;
  }

 private:
  unit_list queue_;
};

}  // namespace

const vms_plugin_descriptor* vms_plugin_entry() {
  return describe_scheduler<fifo>("fifo", "one central queue for all cores");
}
