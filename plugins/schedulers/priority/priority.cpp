// One queue for all cores, most urgent first.
#include <functional>
#include <map>
#include <memory_resource>
#include <vector>

#include <vms/plugin/scheduler.hpp>

#include "../support/frugal_queue.hpp"

namespace {

using namespace vms::plugin;
using vms::schedulers::frugal_queue;

class priority {
 public:
  explicit priority(machine /*where*/) {}

  static int queue_count() { return 1; }
  static std::vector<int> search_order(int /*core*/) { return {0}; }
  static int place(const unit& /*ready*/, int /*core*/) { return 0; }

  void push(int /*queue*/, unit& ready) { levels_[ready.hints.priority].push(ready); }

  unit* pop(int /*queue*/, int /*core*/) {
    if (levels_.size() == 1) neglect_ = 0;
    const auto level = neglect_ < patience ? levels_.begin() : neglected_level();
    unit* const next = level->second.pop(frugal_queue::child::oldest);
    neglect_ += next->reason == VMS_YIELDED ? cost_of_yield : 1;
    if (level->second.empty()) levels_.erase(level);
    return next;
  }

  // Seeing spawns is what puts offered tasks, such as a graph's, in order of priority too.
  bool retract(int /*queue*/, unit& child, int /*core*/) {
    const auto level = levels_.find(child.hints.priority);
    level->second.remove(child);
    if (level->second.empty()) levels_.erase(level);
    return true;
  }

 private:
  using level_map = std::pmr::map<int, frugal_queue, std::greater<>>;

  static constexpr int patience = 16'384;
  static constexpr int cost_of_yield = 256;

  /// Urgent work may be waiting for the rest, so the lower levels each get a turn now and then.
  level_map::iterator neglected_level() {
    auto level = levels_.upper_bound(last_favoured_);
    if (level == levels_.end() || level == levels_.begin()) level = std::next(levels_.begin());
    last_favoured_ = level->first;
    neglect_ = 0;
    return level;
  }

  std::pmr::unsynchronized_pool_resource pool_;
  level_map levels_{&pool_};
  int neglect_ = 0;
  int last_favoured_ = 0;
};

}  // namespace

const vms_plugin_descriptor* vms_plugin_entry() {
  return describe_scheduler<priority>("priority",
                                      "most urgent first: by hint, and by critical path in graphs");
}
