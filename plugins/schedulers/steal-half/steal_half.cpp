// Work stealing in which a thief takes the older half of its victim's queue, after Hendler and
// Shavit. Work that starts on one core reaches them all in a number of steals that is logarithmic.
#include <vector>

#include <vms/plugin/scheduler.hpp>

#include "../support/frugal_queue.hpp"
#include "../support/nearby.hpp"

namespace {

using namespace vms::plugin;
using vms::schedulers::frugal_queue;

class steal_half {
 public:
  static constexpr bool keeps_woken = true;

  explicit steal_half(machine where) : where_(where), queues_(where.cores()) {}

  [[nodiscard]] int queue_count() const { return where_.cores(); }
  [[nodiscard]] std::vector<int> search_order(int core) const {
    return nearest_first(where_, core);
  }

  [[nodiscard]] int place(const unit& ready, int core) const {
    return vms::schedulers::nearby_core(ready, core, where_.cores());
  }

  void push(int queue, unit& ready) {
    queues_[queue].units.push(ready);
    ++queues_[queue].count;
  }

  unit* pop(int queue, int core) {
    counted& from = queues_[queue];
    --from.count;
    return queue == core ? from.units.pop(frugal_queue::child::newest) : from.units.steal();
  }

  /// The thief has one unit already.
  int batch(int queue, int /*core*/) { return queues_[queue].count / 2; }

  // Seeing spawns is what puts children in the queues, where they can be taken together.
  bool retract(int queue, unit& child, int /*core*/) {
    queues_[queue].units.remove(child);
    --queues_[queue].count;
    return true;
  }

 private:
  struct counted {
    frugal_queue units;
    int count = 0;
  };

  machine where_;
  one_each<counted> queues_;
};

}  // namespace

const vms_plugin_descriptor* vms_plugin_entry() {
  return describe_scheduler<steal_half>("steal-half",
                                        "work stealing: a thief takes half of a queue at once");
}
