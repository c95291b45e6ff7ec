// The changes that can be made to a plan, and the checks that they must pass.
#include <unordered_set>

#include <vms/graph.hpp>

#include "conditions.hpp"
#include "plans.hpp"

namespace vms {

namespace detail::graphs {
namespace {

/// Throws if a token that cannot be copied would have to be.
void require_shareable(const mdf::plan& plan, const mdf::token& token) {
  if (token.copyable || !token.taken || token.readers + (token.is_result ? 1 : 0) < 2) return;
  throw usage_error("the move-only output of \"" + plan.name_of(token.producer) +
                    "\" has more than one use; each node must then take it by const reference");
}

/// How `token` will be once it has one more reader.
mdf::token with_reader(const mdf::plan& plan, mdf::token token, bool takes) {
  ++token.readers;
  token.taken = token.taken || takes;
  require_shareable(plan, token);
  return token;
}

inline void add_edge(mdf::plan& plan, mdf::index from, mdf::index to) {
  make_room(plan.edges, 1);
  plan.edges.push_back({from, to});
}

void connect_port(mdf::plan& plan, mdf::index token, mdf::index port) {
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

void require_nestable(const mdf::plan& outer, const mdf::plan& inner) {
  const std::vector<mdf::plan*> below = nested_in(inner);
  if (&inner == &outer || std::find(below.begin(), below.end(), &outer) != below.end()) {
    throw usage_error("a graph cannot be a node of itself, or of a graph that is nested in it");
  }
}

/// With no recursion, however deep the nesting: a plan that ends here first hands over its own.
void destroy_plan(mdf::plan* ended) noexcept {
  std::vector<std::shared_ptr<mdf::plan>> held = std::move(ended->nested);
  delete ended;
  while (!held.empty()) {
    const std::shared_ptr<mdf::plan> last = std::move(held.back());
    held.pop_back();
    if (last.use_count() != 1) continue;
    std::shared_ptr(last).reset();  // Its count now acquires what those that let go had done.
    try {
      held.insert(held.end(), last->nested.begin(), last->nested.end());
    } catch (const std::bad_alloc&) {
      continue;  // It then destroys them itself.
    }
    last->nested.clear();
  }
}

}  // namespace

std::vector<mdf::plan*> nested_in(const mdf::plan& outer) {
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

void discard_seal(mdf::plan& plan) {
  if (plan.lanes.value() != 0) {
    throw usage_error(
        "a running graph cannot be changed; wait until its runs have returned and its streams "
        "have been destroyed");
  }
  plan.sealed = false;
  plan.spare = nullptr;
  plan.instances.clear();
}

void refuse_growth() {
  throw resource_error("a graph holds at most 2^30 nodes and 2^30 edges; nest smaller graphs");
}

void prepare_inputs(mdf::plan& plan, std::span<const input> inputs) {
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

void add_inputs(mdf::plan& plan, mdf::index node, std::span<const input> inputs) {
  mdf::index position = 0;
  for (const input& each : inputs) {
    const auto port = static_cast<mdf::index>(plan.ports.size());
    plan.ports.push_back({node, position++, mdf::none, each.takes});
    if (each.token != mdf::none) connect_port(plan, each.token, port);
  }
}

void keep_as_result(mdf::plan& plan, mdf::index token) {
  mdf::token changed = plan.tokens[token];
  if (changed.is_result) return;
  unseal(plan);
  changed.is_result = true;
  require_shareable(plan, changed);
  plan.tokens[token] = changed;
}

void require_parameters(const mdf::plan& plan, std::span<const mdf::index> bound) {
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

}  // namespace detail::graphs

void graph::make_plan() {
  plan_ = std::shared_ptr<mdf::plan>(new mdf::plan, &detail::graphs::destroy_plan);
}

void graph::refuse_handle() {
  throw usage_error("the node is not one of this graph's; use a handle that its add returned");
}

void graph::precede(node before, node after) {
  mdf::plan& plan = editable();
  const mdf::index from = index_of(before);
  const mdf::index to = index_of(after);
  detail::graphs::control_flow* const control = detail::graphs::control_flow::of(plan);
  if (control == nullptr || !control->conditions.contains(from)) [[likely]] {
    return detail::graphs::add_edge(plan, from, to);
  }
  control->is_target.resize(plan.nodes.size());
  control->conditions.at(from).targets.push_back(to);
  control->is_target[to] = true;
}

void graph::connect(node from, mdf::index token, node to, mdf::index input) {
  mdf::plan& plan = editable();
  index_of(from);
  index_of(to);
  detail::graphs::connect_port(plan, token, input);
}

graph::mdf::index graph::add_extras(const node_attributes* given,
                                    std::shared_ptr<mdf::plan> nested) {
  node_attributes attributes = given != nullptr ? *given : node_attributes{};
  if (attributes.concurrency.value_or(1) < 1) {
    throw usage_error("a node's concurrency must be at least 1; leave it unset for no limit");
  }
  if (attributes.ordered && attributes.concurrency.value_or(1) != 1) {
    throw usage_error("an ordered node takes one instance at a time; leave concurrency unset");
  }
  if (const int home = attributes.home_node.value_or(0); home < 0 || home > INT16_MAX) {
    throw usage_error("a node's home_node is " + std::to_string(home) +
                      "; it must be from 0 to 32767");
  }
  mdf::extras made{std::move(attributes.name), attributes.priority,
                   attributes.home_node.value_or(VMS_NONE), nullptr, nested};
  if (attributes.ordered || attributes.concurrency) {
    made.entry = std::make_unique<mdf::gate>();
    made.entry->places = static_cast<std::size_t>(attributes.concurrency.value_or(1));
    made.entry->ordered = attributes.ordered;
  }
  detail::graphs::make_room(plan_->extra, 1);
  if (nested != nullptr) {
    detail::graphs::require_nestable(*plan_, *nested);
    plan_->nested.push_back(std::move(nested));
  }
  plan_->extra.push_back(std::move(made));
  return static_cast<mdf::index>(plan_->extra.size() - 1);
}

}  // namespace vms
