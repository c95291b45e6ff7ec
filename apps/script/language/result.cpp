#include "language/result.hpp"

#include <set>

namespace vms::script {
namespace {

/// A function's last assignment gives its result, as is common in BMDFM programs.
bool is_silent(const expression& last, std::set<const function*>& entered) {
  switch (last.op) {
    case operation::sequence:
      return is_silent(*last.parts.back(), entered);
    case operation::branch:
      return is_silent(*last.parts[1], entered) && is_silent(*last.parts[2], entered);
    case operation::call:
      return !entered.insert(last.callee).second || is_silent(*last.callee->body, entered);
    case operation::apply:
      return last.applied->is.is_statement;
    case operation::constant:
      return to_text(last.constant).empty();
    case operation::assign:
    case operation::store:
      return entered.empty();
    default:
      return last.op == operation::loop;
  }
}

void wrap_last(program& script, expression*& last, const builtin& show) {
  std::set<const function*> entered;
  if (last->op == operation::sequence) {
    wrap_last(script, last->parts.back(), show);
  } else if (last->op == operation::branch) {
    wrap_last(script, last->parts[1], show);
    wrap_last(script, last->parts[2], show);
  } else if (!is_silent(*last, entered)) {
    expression& shown = script.expressions.emplace_back();
    shown.op = operation::apply;
    shown.at = last->at;
    shown.applied = &show;
    shown.breaks = last->breaks;
    shown.assigns = last->assigns;
    shown.parts = {std::exchange(last, &shown)};
  }
}

}  // namespace

void show_result(program& script, const builtin& show) {
  wrap_last(script, script.functions.front().body, show);
}

}  // namespace vms::script
