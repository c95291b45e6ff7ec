// Iterates that stay with their data: each core has a lane of ready tiles, and runs a whole window
// of sweeps over a tile before it moves on.
#include <algorithm>
#include <cstdint>
#include <string>
#include <utility>
#include <vector>

#include <vms/plugin/construct.hpp>
#include <vms/plugin/interfaces/iterate.hpp>

namespace {

using namespace vms::plugin;
using api = iterate_interface;

template <class T>
T& in_ring(std::vector<T>& ring, std::int64_t sweep) {
  return ring[static_cast<std::size_t>(sweep) % ring.size()];
}

void insert_after(api::lane::sweep_state& list, api::iterate* position, api::iterate& added) {
  added.prev = position;
  added.next = std::exchange(position != nullptr ? position->next : list.first, &added);
  (added.next != nullptr ? added.next->prev : list.last) = &added;
}

void remove(api::lane::sweep_state& list, const api::iterate& member) {
  (member.prev != nullptr ? member.prev->next : list.first) = member.next;
  (member.next != nullptr ? member.next->prev : list.last) = member.prev;
}

class affinity {
 public:
  explicit affinity(machine where) : where_(where), cores_of_node_(where.nodes()) {
    for (int core = 0; core < where.cores(); ++core) {
      all_cores_.push_back(core);
      cores_of_node_[where.node_of(core)].push_back(core);
    }
  }

  void handle(master /*self*/, api::loop& loop, api::begin& request) const {
    // A tile can be ready one sweep past the open ones, in a lane that opens a step behind others.
    const auto ring = static_cast<std::size_t>(request.lead) + 2;
    const bool same_cores = std::ssize(loop.lanes) == where_.cores();
    if (!same_cores) loop.lanes = std::vector<api::lane>(all_cores_.size());
    for (api::lane& lane : loop.lanes) {
      lane.sweeps.assign(ring, {});
      lane.opened = 0;
      lane.window = request.window;
      lane.accounts = 0;
    }
    loop.lanes_done.assign(ring, 0);
    loop.lanes_in_use = 0;

    for (api::iterate& each : request.iterates) {
      if (!same_cores || each.core == VMS_NONE || !may_own(each.core, each)) each.core = deal(each);
      each.first_core = each.core;
      each.missing = {each.first_count != 0 ? each.first_count : each.count, each.count};
      each.skipped = {};
      api::lane& lane = loop.lanes[each.core];
      if (lane.accounts++ == 0) ++loop.lanes_in_use;
      if (each.first_count == 0) add(lane, each.core, each, 0, false);
    }
  }

  static void handle(master self, api::lane& lane, api::open& /*request*/) {
    const api::lane::sweep_state& sweep = in_ring(lane.sweeps, lane.opened++);
    for (const api::iterate* each = sweep.first; each != nullptr; each = each->next) {
      release(self, lane, *each);
    }
  }

  // The owner works on the oldest window, at its most advanced tile, which it has just touched. A
  // thief starts from the other end.
  static void handle(master /*self*/, api::lane& lane, api::take& request) {
    const auto has_work = [&](std::int64_t sweep) {
      return in_ring(lane.sweeps, sweep).first != nullptr;
    };
    std::int64_t sweep = std::max<std::int64_t>(0, lane.opened + 2 - std::ssize(lane.sweeps));
    while (!has_work(sweep)) ++sweep;
    if (!request.stolen) {
      sweep = std::min(lane.opened, (sweep / lane.window + 1) * lane.window) - 1;
      while (!has_work(sweep)) --sweep;
    }
    api::lane::sweep_state& list = in_ring(lane.sweeps, sweep);
    api::iterate& taken = *(request.stolen ? list.last : list.first);
    remove(list, taken);
    taken.runner = request.runner;
    request.taken = &taken;
    request.sweep = sweep;
    request.skipped = taken.skipped[sweep % 2];
    request.was_last = --lane.ready == 0;
  }

  void handle(master /*self*/, api::iterate& target, api::satisfy& request) const {
    const std::int64_t entry = request.sweep % 2;
    if (request.failed) target.skipped[entry] = true;
    if (request.place == target.place && may_own(request.core, target)) target.core = request.core;
    if (--target.missing[entry] != 0) return;
    target.missing[entry] = target.count;
    request.ready_lane = target.core;
  }

  static void handle(master self, api::lane& lane, api::enqueue& request) {
    add(lane, request.core, *request.ready, request.sweep, request.same_sweep);
    if (request.sweep < lane.opened) release(self, lane, *request.ready);
  }

  static void handle(master /*self*/, api::lane& lane, api::retire& request) {
    std::uint32_t& retired = in_ring(lane.sweeps, request.sweep).retired;
    request.was_last = ++retired == lane.accounts;
    if (request.was_last) retired = 0;
  }

  static void handle(master self, api::loop& loop, api::report& request) {
    ++in_ring(loop.lanes_done, request.sweep);
    api::await* const waiter = loop.waiters.front();
    if (waiter != nullptr && conclude(loop, *waiter)) self.wake(*waiter);
  }

  static void handle(master /*self*/, api::loop& loop, api::fail& request) {
    const std::pair rank(request.sweep, request.index);
    if (loop.error && loop.error_rank < rank) return;
    loop.error.swap(*request.error);
    loop.error_rank = rank;
  }

  static void handle(master /*self*/, api::loop& loop, api::await& request) {
    if (!conclude(loop, request)) master::block(request, loop.waiters);
  }

 private:
  /// The cores of its home node, if it has one and that has any.
  [[nodiscard]] const std::vector<int>& cores_for(const api::iterate& tile) const {
    if (tile.home_node == VMS_NONE) return all_cores_;
    if (tile.home_node >= where_.nodes()) {
      throw vms::usage_error("a tile's home is NUMA node " + std::to_string(tile.home_node) +
                             ", but this machine's nodes are 0 to " +
                             std::to_string(where_.nodes() - 1));
    }
    const std::vector<int>& local = cores_of_node_[tile.home_node];
    return local.empty() ? all_cores_ : local;
  }

  [[nodiscard]] bool may_own(int core, const api::iterate& tile) const {
    return &cores_for(tile) == &all_cores_ || where_.node_of(core) == tile.home_node;
  }

  [[nodiscard]] int deal(const api::iterate& tile) const {
    const std::vector<int>& cores = cores_for(tile);
    return cores[tile.cyclic ? tile.position % cores.size()
                             : tile.position * cores.size() / tile.siblings];
  }

  static void add(api::lane& lane, int core, api::iterate& ready, std::int64_t sweep, bool hot) {
    api::lane::sweep_state& list = in_ring(lane.sweeps, sweep);
    insert_after(list, hot ? nullptr : list.last, ready);
    ready.runner->hints.preferred_core = static_cast<std::int16_t>(core);
    ready.runner->hints.home_node = static_cast<std::int16_t>(ready.home_node);
  }

  // One runner for each ready tile, so that a tile that blocks holds up no other.
  static void release(master self, api::lane& lane, const api::iterate& ready) {
    ++lane.ready;
    self.submit(*ready.runner);
  }

  static bool conclude(api::loop& loop, api::await& request) {
    int& done = in_ring(loop.lanes_done, request.sweep);
    if (done != loop.lanes_in_use) return false;
    done = 0;
    request.failed = loop.error && loop.error_rank.first <= request.sweep;
    return true;
  }

  machine where_;
  std::vector<int> all_cores_;
  std::vector<std::vector<int>> cores_of_node_;
};

}  // namespace

const vms_plugin_descriptor* vms_plugin_entry() {
  return describe_construct<api, affinity>(
      "affinity", "tiled loops whose tiles stay on a core and in its cache");
}
