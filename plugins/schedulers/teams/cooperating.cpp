// Weighted teams in which a core that runs out of work takes the oldest branch that waits in a
// sibling team's pool.
#include <algorithm>
#include <cstdlib>
#include <numeric>
#include <utility>
#include <vector>

#include "teams.hpp"

namespace {

using namespace vms::teams;

class cooperating : public scheduler<division::weighted> {
 public:
  using scheduler::scheduler;

  // Teams are runs of cores, so the closest relatives have the closest numbers.
  [[nodiscard]] std::vector<int> search_order(int core) const {
    std::vector<int> order(queue_count());
    std::iota(order.begin(), order.end(), 0);
    std::ranges::sort(order, {},
                      [&](int other) { return std::pair(std::abs(other - core), other ^ core); });
    return order;
  }

  // A parent that would only wait for a sibling team to start on a branch helps it instead.
  bool retract(int queue, unit& child, int /*core*/) {
    return scheduler::retract(queue, child, queue);
  }
};

}  // namespace

const vms_plugin_descriptor* vms_plugin_entry() {
  return vms::plugin::describe_scheduler<cooperating>(
      "team-cooperating", "weighted teams whose idle cores help their siblings");
}
