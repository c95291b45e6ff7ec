// The changes that can be made to a plan, and the checks that they must pass.
#pragma once

#include <algorithm>
#include <cstddef>
#include <memory>
#include <span>
#include <string>
#include <unordered_set>
#include <vector>

#include <vms/error.hpp>
#include <vms/plugin/interfaces/graph.hpp>

namespace vms::detail::graphs {

using mdf = plugin::graph_interface;

/// Every plan that is nested in `outer`, at any depth, once.
inline std::vector<mdf::plan*> nested_in(const mdf::plan& outer) {
  std::vector<mdf::plan*> found;
  if (outer.nested.empty()) return found;
  std::unordered_set<const mdf::plan*> seen;
  const auto visit = [&](const mdf::plan& parent) {
    for (const auto& child : parent.nested) {
      if (seen.insert(child.get()).second) found.push_back(child.get());
    }
  };
  visit(outer);
  for (std::size_t next = 0; next < found.size(); ++next) visit(*found[next]);
  return found;
}

/// Call before any change.
inline void unseal(mdf::plan& plan) {
  if (plan.lanes.value() != 0) [[unlikely]] {
    throw usage_error(
        "a running graph cannot be changed; wait until its runs have returned and its streams "
        "have been destroyed");
  }
  if (!plan.sealed) return;
  plan.sealed = false;
  plan.spare = nullptr;
  plan.instances.clear();
}

/// Makes sure that `more` elements can be added to one of a plan's tables without an error.
template <class Table>
void make_room(Table& table, std::size_t more) {
  constexpr std::size_t most = std::size_t{1} << 30U;
  if (table.size() + more <= table.capacity()) [[likely]] {
    return;
  }
  if (table.size() + more > most) {
    throw resource_error("a graph holds at most 2^30 nodes and 2^30 edges; nest smaller graphs");
  }
  table.reserve(std::min(most, 2 * table.size() + more));
}

inline void add_edge(mdf::plan& plan, mdf::index from, mdf::index to) {
  make_room(plan.edges, 1);
  plan.edges.push_back({from, to});
}

/// Throws if a token that cannot be copied would have to be.
inline void require_shareable(const mdf::plan& plan, const mdf::token& token) {
  if (token.copyable || !token.taken || token.readers + (token.is_result ? 1 : 0) < 2) return;
  throw usage_error("the move-only output of \"" + plan.name_of(token.producer) +
                    "\" has more than one use; each node must then take it by const reference");
}

/// How `token` will be once it has one more reader.
inline mdf::token with_reader(const mdf::plan& plan, mdf::token token, bool takes) {
  ++token.readers;
  token.taken = token.taken || takes;
  require_shareable(plan, token);
  return token;
}

inline void connect_port(mdf::plan& plan, mdf::index token, mdf::index port) {
  mdf::port& input = plan.ports[port];
  if (input.token != mdf::none) {
    throw usage_error("input " + std::to_string(input.position) + " of \"" +
                      plan.name_of(input.node) +
                      "\" is connected already; an input has one source");
  }
  const mdf::token changed = with_reader(plan, plan.tokens[token], input.takes);
  add_edge(plan, changed.producer, input.node);
  plan.tokens[token] = changed;
  input.token = token;
}

/// An input of a node that is about to be added.
struct input {
  mdf::index token;  // `none` leaves it unconnected.
  bool takes;
};

/// Throws whatever add_inputs would, and changes nothing.
inline void prepare_inputs(mdf::plan& plan, std::span<const input> inputs) {
  make_room(plan.ports, inputs.size());
  make_room(plan.edges, inputs.size());
  for (const input& each : inputs) {
    if (each.token == mdf::none) continue;
    mdf::token token = plan.tokens[each.token];
    for (const input& other : inputs) {
      if (other.token == each.token) token = with_reader(plan, token, other.takes);
    }
  }
}

inline void add_inputs(mdf::plan& plan, mdf::index node, std::span<const input> inputs) {
  mdf::index position = 0;
  for (const input& each : inputs) {
    const auto port = static_cast<mdf::index>(plan.ports.size());
    plan.ports.push_back({node, position++, mdf::none, each.takes});
    if (each.token != mdf::none) connect_port(plan, each.token, port);
  }
}

inline void keep_as_result(mdf::plan& plan, mdf::index token) {
  mdf::token changed = plan.tokens[token];
  if (changed.is_result) return;
  unseal(plan);
  changed.is_result = true;
  require_shareable(plan, changed);
  plan.tokens[token] = changed;
}

inline void require_nestable(const mdf::plan& outer, const mdf::plan& inner) {
  const std::vector<mdf::plan*> below = nested_in(inner);
  if (&inner == &outer || std::find(below.begin(), below.end(), &outer) != below.end()) {
    throw usage_error("a graph cannot be a node of itself, or of a graph that is nested in it");
  }
}

/// Throws unless `bound` lists each of the plan's parameters exactly once.
inline void require_parameters(const mdf::plan& plan, std::span<const mdf::index> bound) {
  for (const mdf::index token : plan.parameters) {
    if (std::find(bound.begin(), bound.end(), token) != bound.end()) continue;
    throw usage_error(
        "the parameter \"" + plan.name_of(plan.tokens[token].producer) +
        "\" is unconnected, so the graph cannot run; list it in function or procedure");
  }
  if (bound.size() != plan.parameters.size()) {
    throw usage_error(
        "function and procedure take each parameter of a graph once, and no other node");
  }
}

}  // namespace vms::detail::graphs
