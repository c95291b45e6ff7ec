#include "seal.hpp"

#include <algorithm>
#include <cstdint>
#include <span>
#include <string>
#include <vector>

#include <vms/error.hpp>

namespace vms::m2df {
namespace {

using index = graph::index;

std::string quoted_name(const graph::plan& plan, index node) {
  return '"' + plan.name_of(node) + '"';
}

std::span<index> successors_of(graph::plan& plan, index node) {
  return {plan.successors.data() + plan.nodes[node].first_successor,
          plan.successors.data() + plan.nodes[node].end_successor};
}

void require_connected(const graph::plan& plan) {
  for (const graph::port& input : plan.ports) {
    if (input.token != graph::none) continue;
    throw usage_error("input " + std::to_string(input.position) + " of " +
                      quoted_name(plan, input.node) +
                      " is unconnected, so the graph cannot run; connect an output to it");
  }
}

/// Fills the table of successors, with the source and the sink tied in.
void link(graph::plan& plan) {
  auto& nodes = plan.nodes;
  // Until the table is laid out, `end_successor` counts a node's successors.
  const auto count = [&](graph::edge each) {
    ++nodes[each.from].end_successor;
    ++nodes[each.to].predecessors;
  };
  for (graph::node& each : nodes) each.predecessors = each.end_successor = 0;
  std::ranges::for_each(plan.edges, count);

  std::pmr::vector<graph::edge> ties;
  for (index node = graph::first_user_node; node < nodes.size(); ++node) {
    if (nodes[node].predecessors == 0) ties.push_back({graph::source, node});
    if (nodes[node].end_successor == 0) ties.push_back({node, graph::sink});
  }
  if (ties.empty()) ties.push_back({graph::source, graph::sink});
  std::ranges::for_each(ties, count);

  index used = 0;
  for (graph::node& each : nodes) {
    each.first_successor = used;
    used += std::exchange(each.end_successor, used);
  }
  plan.successors.resize(used);
  for (const auto* edges : {&plan.edges, &ties}) {
    for (const graph::edge each : *edges) {
      plan.successors[nodes[each.from].end_successor++] = each.to;
    }
  }
  // A task goes on with the lowest ready successor: nodes that were added together tend to share
  // data.
  for (index node = 0; node < nodes.size(); ++node) {
    const std::span<index> successors = successors_of(plan, node);
    if (!std::ranges::is_sorted(successors)) std::ranges::sort(successors);
  }
}

/// `path` leads from a node, along edges, to one of that node's predecessors.
[[noreturn]] void refuse_cycle(const graph::plan& plan, std::span<const index> path) {
  constexpr std::size_t most_named = 32;
  std::string names;
  for (const index node : path.first(std::min(path.size(), most_named))) {
    names += quoted_name(plan, node) + " -> ";
  }
  if (path.size() > most_named)
    names += '(' + std::to_string(path.size() - most_named) + " more) -> ";
  throw usage_error("the graph has a cycle, so it cannot run: " + names +
                    quoted_name(plan, path.front()) + "; leave one of these edges out");
}

/// Sets each node's urgency to the number of nodes on the longest path from it to the sink. The
/// search keeps its own stack, since a path can be millions of nodes long.
void measure_paths(graph::plan& plan) {
  constexpr std::int32_t unseen = -1;
  constexpr std::int32_t on_path = -2;
  for (graph::node& each : plan.nodes) each.urgency = unseen;
  plan.nodes[graph::sink].urgency = 0;

  std::vector<index> path;
  std::vector<index> edges_followed;
  const auto descend = [&](index node) {
    plan.nodes[node].urgency = on_path;
    path.push_back(node);
    edges_followed.push_back(0);
  };
  // Most edges lead to a later node, so starting from the last keeps the search shallow.
  for (auto root = static_cast<index>(plan.nodes.size()); root-- > 0;) {
    if (plan.nodes[root].urgency == unseen) descend(root);
    while (!path.empty()) {
      const std::span<index> successors = successors_of(plan, path.back());
      if (edges_followed.back() < successors.size()) {
        const index next = successors[edges_followed.back()++];
        const std::int32_t state = plan.nodes[next].urgency;
        if (state == on_path) refuse_cycle(plan, {std::ranges::find(path, next), path.end()});
        if (state == unseen) descend(next);
        continue;
      }
      std::int32_t longest = 0;
      for (const index next : successors) longest = std::max(longest, plan.nodes[next].urgency);
      plan.nodes[path.back()].urgency = longest + 1;
      path.pop_back();
      edges_followed.pop_back();
    }
  }
}

/// One step of a node's own priority outweighs the longest path.
void apply_priorities(graph::plan& plan) {
  const std::int64_t scale = plan.nodes[graph::source].urgency;
  for (graph::node& each : plan.nodes) {
    if (each.extra == graph::none) continue;
    const std::int64_t urgency = each.urgency + plan.extra[each.extra].priority * scale;
    each.urgency =
        static_cast<std::int32_t>(std::clamp<std::int64_t>(urgency, INT32_MIN, INT32_MAX));
    plan.nodes[graph::source].urgency = std::max(plan.nodes[graph::source].urgency, each.urgency);
  }
}

}  // namespace

void seal(graph::plan& plan) {
  require_connected(plan);
  link(plan);
  measure_paths(plan);
  apply_priorities(plan);
  for (graph::extras& each : plan.extra) {
    if (each.entry != nullptr) each.entry->turn = plan.admitted;
  }
  plan.sealed = true;
}

}  // namespace vms::m2df
