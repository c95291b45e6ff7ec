#include "language/types.hpp"

#include <algorithm>

namespace vms::script {
namespace {

type joined(type one, type other) {
  if (one == type::unknown || one == other) return other;
  return other == type::unknown ? one : type::any;
}

class inference {
 public:
  inference(const function& of, type start) : variables_(of.slots, start) {
    std::fill_n(variables_.begin(), of.arity, type::any);
  }

  /// Returns whether it learnt something.
  bool pass(function& over) {
    changed_ = false;
    widen(over.result, visit(*over.body));
    return changed_;
  }

 private:
  void widen(type& known, type with) {
    changed_ |= joined(known, with) != known;
    known = joined(known, with);
  }

  type visit(expression& each) {
    for (expression* part : each.parts) visit(*part);
    if (each.op == operation::assign) widen(variables_[each.variable], each.parts[0]->result);
    if (each.op == operation::store) widen(variables_[each.variable], type::any);
    if (each.op == operation::advance) widen(variables_[each.variable], type::whole);
    return each.result = type_of(each);
  }

  [[nodiscard]] type type_of(const expression& each) const {
    switch (each.op) {
      case operation::constant:
        if (each.constant.is(kind::nil)) return type::any;
        if (each.constant.is(kind::text)) return type::text;
        return each.constant.is(kind::fraction) ? type::fraction : type::whole;
      case operation::variable:
        return variables_[each.variable];
      case operation::assign:
      case operation::store:
        return each.parts.back()->result;
      case operation::sequence:
        return each.break_flag ? type::any : each.parts.back()->result;
      case operation::branch:
        return joined(each.parts[1]->result, each.parts[2]->result);
      case operation::call:
        return each.callee->result;
      case operation::apply:
        return each.applied->result;
      case operation::index:
      case operation::slice:
        return type::any;
      default:
        return type::whole;
    }
  }

  std::vector<type> variables_;
  bool changed_ = false;
};

/// Returns whether the types settled. A few passes do for all but long backward chains.
bool infer_from(program& script, type start) {
  constexpr int most_passes = 12;
  std::vector<inference> all;
  for (function& each : script.functions) {
    each.result = start;
    all.emplace_back(each, start);
  }
  for (int pass = 0; pass < most_passes; ++pass) {
    bool changed = false;
    for (std::size_t i = 0; i < all.size(); ++i) changed |= all[i].pass(script.functions[i]);
    if (!changed) return true;
  }
  return false;
}

}  // namespace

void infer_types(program& script) {
  if (!infer_from(script, type::unknown)) infer_from(script, type::any);
}

}  // namespace vms::script
