// Graphs with conditions, in the manner of Taskflow: a node runs each time that as many of its
// ordinary edges as it has have been passed, and each time that a condition chooses it.
#include "conditions.hpp"

#include <mutex>
#include <span>

#include <vms/graph.hpp>
#include <vms/mutex.hpp>
#include <vms/task_group.hpp>

#include "firing.hpp"

namespace vms::detail::graphs {
namespace {

std::span<const mdf::index> followers_of(const mdf::plan& plan, mdf::index node) noexcept {
  return {plan.successors.data() + plan.nodes[node].first_successor,
          plan.successors.data() + plan.nodes[node].end_successor};
}

bool is_start(const control_flow& control, mdf::index root) {
  return root >= control.is_target.size() || !control.is_target[root];
}

class controlled_run {
 public:
  controlled_run(const control_flow& control, mdf::instance& of)
      : control_(control), of_(of), plan_(*of.graph), passed_(plan_.nodes.size()) {}

  /// Returns whether no node failed or met the limit.
  bool run() {
    for (const mdf::index root : followers_of(plan_, mdf::source)) {
      if (root != mdf::sink && is_start(control_, root)) start(root);
    }
    tasks_.sync();
    return is_whole_;
  }

 private:
  /// Whether the scheduler is to place it.
  [[nodiscard]] bool has_wishes(mdf::index node) const {
    return firing::wants_scheduler(plan_, plan_.nodes[node]);
  }

  void start(mdf::index node) {
    const auto body = [this, node] {
      for (mdf::index at = node; at != mdf::none; at = step(at)) plugin::give_way();
    };
    if (!has_wishes(node)) return tasks_.spawn(body);
    const int home = plan_.extra[plan_.nodes[node].extra].home_node;
    tasks_.spawn({plan_.nodes[node].urgency, home != VMS_NONE ? std::optional(home) : std::nullopt},
                 body);
  }

  /// Runs a node, starts those that this makes ready, and returns one of them to go on with.
  mdf::index step(mdf::index node) {
    const wait_limit* const limit = of_.stream->limit;
    if ((limit != nullptr && firing::is_reached(*limit)) ||
        !firing::fire(of_, plan_.nodes[node], node)) {
      const std::lock_guard guard(lock_);
      is_whole_ = false;
      return mdf::none;
    }
    mdf::index next = mdf::none;
    const auto make_ready = [&](mdf::index ready) {
      next == mdf::none && !has_wishes(ready) ? void(next = ready) : start(ready);
    };
    if (const auto found = control_.conditions.find(node); found != control_.conditions.end()) {
      const std::uint64_t chosen = found->second.choice(of_, found->second.token);
      if (chosen < found->second.targets.size()) make_ready(found->second.targets[chosen]);
    }
    for (const mdf::index each : followers_of(plan_, node)) {
      if (each != mdf::sink && is_last_edge_into(each)) make_ready(each);
    }
    return next;
  }

  bool is_last_edge_into(mdf::index node) {
    const mdf::index edges = plan_.nodes[node].predecessors;
    if (edges == 1) return true;
    const std::lock_guard guard(lock_);
    return (passed_[node] = (passed_[node] + 1) % edges) == 0;
  }

  const control_flow& control_;
  mdf::instance& of_;
  const mdf::plan& plan_;
  mutex lock_;
  std::vector<mdf::index> passed_;
  bool is_whole_ = true;
  task_group tasks_;
};

}  // namespace

void control_flow::require_runnable(const mdf::plan& plan) const {
  const auto refuse = [&](mdf::index node, const char* why) {
    throw usage_error('"' + plan.name_of(node) + "\" " + why);
  };
  if (std::ranges::none_of(followers_of(plan, mdf::source),
                           [this](mdf::index root) { return is_start(*this, root); })) {
    throw usage_error(
        "every node of the graph waits for another or for a condition, so none can start; add one "
        "before its loop");
  }
  for (mdf::index node = mdf::first_user_node; node < plan.nodes.size(); ++node) {
    const mdf::index extra = plan.nodes[node].extra;
    if (extra != mdf::none && plan.extra[extra].entry != nullptr) {
      refuse(node,
             "is ordered or has a concurrency, which no node of a graph with conditions may; nest "
             "that graph in a node that is");
    }
  }
  std::vector<bool> is_controlled(plan.nodes.size());
  std::vector<mdf::index> found;
  for (const auto& [node, each] : conditions)
    found.insert(found.end(), each.targets.begin(), each.targets.end());
  while (!found.empty()) {
    const mdf::index node = found.back();
    found.pop_back();
    if (is_controlled[node]) continue;
    is_controlled[node] = true;
    if (node != mdf::sink)
      found.insert(found.end(), followers_of(plan, node).begin(), followers_of(plan, node).end());
  }
  constexpr const char* has_tokens =
      "follows a condition and may run any number of times, so it cannot take or give a token; "
      "share a variable instead";
  for (const mdf::port& each : plan.ports) {
    if (is_controlled[each.node]) refuse(each.node, has_tokens);
  }
  for (const mdf::token& each : plan.tokens) {
    if (is_controlled[each.producer] && !conditions.contains(each.producer))
      refuse(each.producer, has_tokens);
  }
}

void control_flow::fire(mdf::instance& of) {
  if (!controlled_run(*this, of).run()) throw cut_short{};
}

void make_condition(mdf::plan& plan, mdf::index node, mdf::index token,
                    std::uint64_t (*choice)(mdf::instance&, mdf::index)) {
  if (control_flow::of(plan) == nullptr) {
    plan.nodes[mdf::source].code.reset(
        ::new (plan.bodies.allocate(sizeof(control_flow), alignof(control_flow))) control_flow);
  }
  control_flow::of(plan)->conditions.emplace(node, control_flow::condition{token, choice});
}

}  // namespace vms::detail::graphs
