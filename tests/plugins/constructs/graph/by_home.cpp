// A scheduler that runs the unit with the highest home node first, so that a test can see that
// hint.
#include <vector>

#include <vms/plugin/scheduler.hpp>

namespace {

using namespace vms::plugin;

struct by_home {
  explicit by_home(machine /*where*/) {}

  static int queue_count() { return 1; }
  static std::vector<int> search_order(int /*core*/) { return {0}; }
  static int place(const unit& /*ready*/, int /*core*/) { return 0; }

  void push(int /*queue*/, unit& ready) {
    unit* before = units.back();
    while (before != nullptr && before->hints.home_node < ready.hints.home_node)
      before = before->prev;
    units.insert_after(before, ready);
  }
  unit* pop(int /*queue*/, int /*core*/) { return units.pop_front(); }

  unit_list units;
};

}  // namespace

const vms_plugin_descriptor* vms_plugin_entry() {
  return describe_scheduler<by_home>("by-home", "highest home node first");
}
