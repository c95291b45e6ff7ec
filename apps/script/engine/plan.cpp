#include "engine/plan.hpp"

#include <algorithm>
#include <set>

#include "machine/compile.hpp"

namespace vms::script {
namespace {

void absorb(traits& into, const traits& from) {
  into.uses_files |= from.uses_files;
  into.waits |= from.waits;
}

void visit_all(const expression& each, const std::function<void(const expression&)>& visit) {
  visit(each);
  for (const expression* part : each.parts) visit_all(*part, visit);
}

using function_traits = std::map<const function*, traits>;

function_traits find_traits(const program& script) {
  function_traits found;
  std::multimap<const function*, const function*> callers;
  std::vector<const function*> changed;
  for (const function& each : script.functions) {
    traits& own = found[&each];
    visit_all(*each.body, [&](const expression& part) {
      if (part.applied != nullptr) absorb(own, part.applied->is);
      if (part.callee != nullptr) callers.emplace(part.callee, &each);
    });
    changed.push_back(&each);
  }
  while (!changed.empty()) {
    const function* const callee = changed.back();
    changed.pop_back();
    for (auto [edge, end] = callers.equal_range(callee); edge != end; ++edge) {
      traits& caller = found[edge->second];
      const traits before = caller;
      absorb(caller, found[callee]);
      if (before.uses_files != caller.uses_files || before.waits != caller.waits) {
        changed.push_back(edge->second);
      }
    }
  }
  return found;
}

/// A call in a loop counts as two.
std::size_t count_calls(const expression& each, const function& of) {
  std::size_t calls = each.callee == &of ? 1 : 0;
  for (const expression* part : each.parts) calls += count_calls(*part, of);
  return each.op == operation::loop ? std::min<std::size_t>(2 * calls, 2) : calls;
}

void find_variables(const expression& each, plan& into) {
  const bool is_choice = each.op == operation::branch || each.op == operation::loop;
  std::set<slot> needs;
  std::set<slot> writes;
  std::set<slot> always;
  const auto need = [&](slot place) {
    if (!always.contains(place)) needs.insert(place);
  };
  for (const expression* part : each.parts) {
    const plan& inner = *part->planned;
    std::ranges::for_each(inner.needs, need);
    writes.insert(inner.writes.begin(), inner.writes.end());
    if (is_choice && part != each.parts[0]) continue;
    always.insert(inner.always_writes.begin(), inner.always_writes.end());
  }
  if (each.break_flag && !writes.contains(*each.break_flag)) need(*each.break_flag);
  using enum operation;
  const operation op = each.op;
  if (op == variable || op == store || op == index || op == slice || op == in_range ||
      op == advance) {
    need(each.variable);
  }
  if (op == assign || op == store || op == advance) {
    writes.insert(each.variable);
    always.insert(each.variable);
  }
  into.needs.assign(needs.begin(), needs.end());
  into.writes.assign(writes.begin(), writes.end());
  into.always_writes.assign(always.begin(), always.end());
}

void find_member_use(const expression& each, plan& into) {
  into.stores = each.op == operation::store;
  into.uses_members = into.stores || each.op == operation::index;
  for (const expression* part : each.parts) {
    into.stores |= part->planned->stores;
    into.uses_members |= part->planned->uses_members;
    into.picks_members |= part->planned->picks_members;
  }
  if (into.stores && (each.op == operation::store || each.op == operation::branch)) {
    into.picks_members |= each.parts[0]->planned->uses_members;
  }
}

/// Plans one function.
class planner {
 public:
  planner(program& script, const function_traits& known, const function& of)
      : script_(script), known_(known), frame_slots_(of.slots) {}

  /// Temporaries from `free` up are not in use.
  plan& plan_for(expression& each, slot free) {
    const std::size_t operands = separable_parts(each);
    for (expression* part : each.parts) plan_for(*part, free + static_cast<slot>(operands));
    plan& made = summarise(each);
    const auto is_leaf = [](const expression* part) {
      return part->parts.empty() && !part->planned->has_sites;
    };
    const bool is_site = made.estimates != nullptr;
    if (operands > 0 && (made.has_sites || made.uses_members) &&
        !(is_site && std::ranges::all_of(each.parts, is_leaf))) {
      made.rest = &rest_of(each, operands, free);
    }
    return made;
  }

  [[nodiscard]] slot frame_slots() const { return frame_slots_; }

 private:
  /// How many of its first parts are always evaluated, before anything else that it does.
  static std::size_t separable_parts(const expression& each) {
    using enum operation;
    if (each.op == sequence || each.op == loop || each.op == assign) return 0;
    return each.op == branch ? 1 : each.parts.size();
  }

  plan& summarise(expression& each) {
    const auto made = std::make_shared<plan>();
    each.planned = made;
    if (each.applied != nullptr) made->is = each.applied->is;
    if (each.callee != nullptr) made->is = known_.at(each.callee);
    made->has_sites = each.op == operation::loop || each.op == operation::call || made->is.costly;
    if (made->has_sites)
      made->estimates = std::make_unique<std::array<estimate, front_end_levels>>();
    for (const expression* part : each.parts) {
      absorb(made->is, part->planned->is);
      made->has_sites |= part->planned->has_sites;
    }
    find_variables(each, *made);
    find_member_use(each, *made);
    return *made;
  }

  expression& rest_of(const expression& each, std::size_t operands, slot free) {
    expression& rest = script_.expressions.emplace_back();
    static_cast<resolved&>(rest) = each;
    for (expression*& part : std::span(rest.parts).first(operands)) {
      expression& temporary = script_.expressions.emplace_back();
      temporary.op = operation::variable;
      temporary.variable = free++;
      temporary.result = part->result;
      summarise(temporary);
      part = &temporary;
    }
    frame_slots_ = std::max(frame_slots_, free);
    summarise(rest);
    compile(rest);
    return rest;
  }

  program& script_;
  const function_traits& known_;
  slot frame_slots_;
};

}  // namespace

void make_plans(program& script, const settings& chosen) {
  const function_traits known = find_traits(script);
  for (const function& each : script.functions) {
    planner body_planner(script, known, each);
    plan& body = body_planner.plan_for(*each.body, each.slots);
    body.frame_slots = body_planner.frame_slots();
    body.is_seamless = each.is_of_profile || std::ranges::count(chosen.seamless, each.name) != 0;
    body.recurses_linearly = count_calls(*each.body, each) == 1;
  }
}

}  // namespace vms::script
