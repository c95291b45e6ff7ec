// Macro dataflow after M²DF: an instance counts what each node waits for, and a node whose count
// reaches zero is ready. Instances enter through a window, and leave in order or as they finish.
#include <memory>
#include <utility>

#include <vms/plugin/construct.hpp>

#include "seal.hpp"

namespace vms::m2df {
namespace {

using plugin::master;

/// Joins two skew heaps.
graph::ticket* merged(graph::ticket* one, graph::ticket* other) {
  graph::ticket* top = nullptr;
  graph::ticket** link = &top;
  while (one != nullptr && other != nullptr) {
    if (other->sequence < one->sequence) std::swap(one, other);
    *link = one;
    link = &one->left;
    one = std::exchange(one->right, one->left);
  }
  *link = one != nullptr ? one : other;
  return top;
}

class matcher {
 public:
  static constexpr bool fast_path = true;

  static void handle(master /*core*/, graph::plan& plan, graph::open_lane& /*request*/) {
    if (!plan.sealed) seal(plan);
    plan.lanes.set(plan.lanes.value() + 1);
  }

  static void handle(master /*core*/, graph::plan& plan, graph::close_lane& /*request*/) {
    plan.lanes.set(plan.lanes.value() - 1);
  }

  static void handle(master /*core*/, graph::plan& plan, graph::admit& request) {
    graph::lane& lane = *request.stream;
    if (lane.ended) return;
    if (lane.places == 0) return master::block(request, lane.submitters);
    if (plan.spare == nullptr) plan.spare = &new_instance(plan);
    let_in(plan, request);
  }

  static void handle(master core, graph::plan& plan, graph::retire& request) {
    graph::instance& instance = *request.finished;
    graph::lane& lane = *instance.stream;
    if (request.error && (!lane.error || instance.sequence < lane.error_sequence)) {
      std::swap(lane.error, request.error);
      lane.error_sequence = instance.sequence;
    }
    instance.finished = true;
    --lane.running;
    if (instance.collectable) {
      serve_collectors(core, lane);
    } else {
      recycle(core, plan, instance);
    }
    tell_if_idle(core, lane);
  }

  static void handle(master core, graph::plan& /*plan*/, graph::collect& request) {
    master::block(request, request.stream->collectors);
    serve_collectors(core, *request.stream);
  }

  static void handle(master core, graph::plan& plan, graph::release& request) {
    recycle(core, plan, *request.collected);
  }

  static void handle(master core, graph::plan& /*plan*/, graph::drain& request) {
    master::block(request, request.stream->drainers);
    tell_if_idle(core, *request.stream);
  }

  static void handle(master core, graph::plan& /*plan*/, graph::end_lane& request) {
    graph::lane& lane = *request.stream;
    lane.ended = true;
    core.wake_all(lane.submitters);
    serve_collectors(core, lane);
  }

  static void handle(master /*core*/, graph::instance& instance, graph::finish_node& request) {
    const graph::plan& plan = *instance.graph;
    const graph::node& node = plan.nodes[request.finished.node()];
    for (graph::index edge = node.first_successor; edge != node.end_successor; ++edge) {
      const graph::index successor = plan.successors[edge];
      std::uint64_t count = instance.counts[successor].value() - graph::one_predecessor;
      if (request.finished.skipped()) count |= graph::poisoned;
      if (count >= graph::one_predecessor) {
        instance.counts[successor].set(count);
      } else {
        request.ready.push(instance.counts.data(), {successor, count == graph::poisoned});
      }
    }
  }

  static void handle(master /*core*/, graph::instance& instance, graph::fail_node& request) {
    if (request.node > instance.failed_node) return;
    instance.failed_node = request.node;
    std::swap(instance.error, request.error);
  }

  static void handle(master /*core*/, graph::gate& gate, graph::enter_gate& request) {
    request.entered = try_enter(gate, *request.visitor);
    if (!request.entered) gate.waiting = merged(gate.waiting, request.visitor);
  }

  static void handle(master core, graph::gate& gate, graph::leave_gate& /*request*/) {
    ++gate.places;
    graph::ticket* const oldest = gate.waiting;
    if (oldest == nullptr || !try_enter(gate, *oldest)) return;
    gate.waiting =
        merged(std::exchange(oldest->left, nullptr), std::exchange(oldest->right, nullptr));
    core.submit(*oldest->task);
  }

 private:
  static graph::instance& new_instance(graph::plan& plan) {
    graph::instance& made = *plan.instances.emplace_back(std::make_unique<graph::instance>(plan));
    for (std::size_t node = 0; node < plan.nodes.size(); ++node) {
      made.counts[node].open(plan.nodes[node].predecessors * graph::one_predecessor);
    }
    return made;
  }

  /// Requires a place in the window and a spare instance.
  static void let_in(graph::plan& plan, graph::admit& request) {
    graph::lane& lane = *request.stream;
    graph::instance& instance = *plan.spare;
    plan.spare = std::exchange(instance.next, nullptr);
    instance.stream = &lane;
    instance.sequence = plan.admitted++;
    instance.failed_node = graph::none;
    instance.finished = false;
    instance.collectable = request.collectable;
    if (request.collectable) {
      (lane.oldest != nullptr ? lane.newest->next : lane.oldest) = &instance;
      lane.newest = &instance;
    }
    --lane.places;
    ++lane.running;
    request.admitted = &instance;
  }

  static void recycle(master core, graph::plan& plan, graph::instance& instance) {
    graph::lane& lane = *instance.stream;
    instance.next = std::exchange(plan.spare, &instance);
    ++lane.places;
    if (graph::admit* const submitter = lane.submitters.front()) {
      let_in(plan, *submitter);
      core.wake(*submitter);
    }
  }

  static void serve_collectors(master core, graph::lane& lane) {
    while (!lane.collectors.empty() && lane.oldest != nullptr && lane.oldest->finished) {
      graph::collect& collector = *lane.collectors.front();
      collector.collected = std::exchange(lane.oldest, lane.oldest->next);
      core.wake(collector);
    }
    if (lane.ended && lane.oldest == nullptr) core.wake_all(lane.collectors);
  }

  static void tell_if_idle(master core, graph::lane& lane) {
    if (lane.running != 0) return;
    if (graph::drain* const first = lane.drainers.front()) std::swap(first->error, lane.error);
    core.wake_all(lane.drainers);
  }

  static bool try_enter(graph::gate& gate, const graph::ticket& visitor) {
    if (gate.places == 0 || (gate.ordered && visitor.sequence != gate.turn)) return false;
    --gate.places;
    ++gate.turn;
    return true;
  }
};

}  // namespace
}  // namespace vms::m2df

const vms_plugin_descriptor* vms_plugin_entry() {
  return vms::plugin::describe_construct<vms::m2df::graph, vms::m2df::matcher>(
      "m2df", "macro dataflow: streams of overlapping instances of a fixed graph");
}
