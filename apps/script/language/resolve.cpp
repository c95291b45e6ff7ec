#include "language/resolve.hpp"

#include <algorithm>
#include <charconv>
#include <list>
#include <set>
#include <span>

#include "language/text.hpp"

namespace vms::script {
namespace {

constexpr std::size_t max_arguments = 1000;
constexpr std::size_t max_variables = 65'536;

using forms_view = std::span<const form>;

std::string head_of(const form& list) {
  return list.items.empty() ? std::string() : lower_case(list.items[0].name);
}

bool is_comment(const form& each) {
  static const std::set<std::string> words{"comment", "comments", "remark", "remarks", "rem"};
  return words.contains(head_of(each));
}

/// N for $N, and 0 for any other name.
std::size_t argument_number(const form& each) {
  if (!each.name.starts_with('$')) return 0;
  std::size_t number = 0;
  const char* const end = each.name.data() + each.name.size();
  if (std::from_chars(each.name.data() + 1, end, number).ptr != end || number == 0 ||
      number > max_arguments) {
    syntax_error(each.at, in_quotes(each.name) + " is no argument; they go from $1 to $" +
                              std::to_string(max_arguments));
  }
  return number;
}

void check_count(const form& list, std::size_t wanted) {
  if (list.items.size() == wanted + 1) return;
  syntax_error(list.at, in_quotes(list.items[0].name) + " takes " + std::to_string(wanted) +
                            (wanted == 1 ? " argument, not " : " arguments, not ") +
                            std::to_string(list.items.size() - 1));
}

/// Calls `visit` on each form of one function: not in comments, nor inside its inner functions.
void visit_own(forms_view forms, const std::function<void(const form&)>& visit) {
  for (const form& each : forms) {
    if (is_comment(each)) continue;
    visit(each);
    if (head_of(each) != "defun") visit_own(each.items, visit);
  }
}

std::size_t arity_of(forms_view body) {
  std::size_t most = 0;
  visit_own(body, [&](const form& each) { most = std::max(most, argument_number(each)); });
  return most;
}

/// Resolves the body of one function.
class resolver {
 public:
  resolver(program& into, const builtin_table& builtins, const resolver* around, function& target)
      : into_(into), builtins_(builtins), around_(around), target_(target) {
    target_.slots = static_cast<slot>(target_.arity);
  }

  void resolve_script(forms_view body, const program* outer) {
    outer_ = outer;
    resolve_body(body);
    publish_functions();
    preset_terminal_variables();
  }

  void resolve_profile(forms_view definitions) {
    for (const form& each : definitions) {
      if (!is_comment(each) && head_of(each) != "defun") {
        syntax_error(each.at, "a profile may hold only (defun ...) forms and comments");
      }
    }
    resolve_body(definitions);
    publish_functions();
  }

 private:
  using parts = std::vector<expression*>;
  using special_form = expression* (resolver::*)(const form&);

  static const std::map<std::string, special_form>& special_forms() {
    static const std::map<std::string, special_form> table{
        {"progn", &resolver::progn},      {"setq", &resolver::setq},
        {"alsetq", &resolver::setq},      {"allsetq", &resolver::setq},
        {"arsetq", &resolver::arsetq},    {"index", &resolver::index},
        {"alindex", &resolver::alindex},  {"if", &resolver::branch},
        {"while", &resolver::while_loop}, {"for", &resolver::for_loop},
        {"break", &resolver::break_out},  {"defun", &resolver::defun},
        {"&&", &resolver::both},          {"and", &resolver::both},
        {"||", &resolver::either},        {"or", &resolver::either}};
    return table;
  }

  void resolve_body(forms_view body) {
    visit_own(body, [&](const form& each) {
      if (head_of(each) == "defun") declare(each);
    });
    target_.body = sequence(body, {});
    if (flag_) target_.body = block({assign(*flag_, constant(integer{0})), target_.body});
    target_.body->breaks = false;
  }

  void publish_functions() {
    for (const auto& [name, defined] : functions_) into_.top_level[name] = defined;
  }

  void declare(const form& list) {
    check_count(list, 2);
    const form& name = list.items[1];
    if (name.name.empty() || special_forms().contains(lower_case(name.name))) {
      syntax_error(name.at, "a function needs a name of its own here");
    }
    function& made = into_.functions.emplace_back();
    made.name = lower_case(name.name);
    made.is_of_profile = target_.is_of_profile;
    made.arity = arity_of({&list.items[2], 1});
    if (!functions_.emplace(made.name, &made).second) {
      syntax_error(name.at, "the function " + in_quotes(name.name) + " is defined twice");
    }
  }

  /// A script starts with each terminal capability in a variable of the same name.
  void preset_terminal_variables() {
    parts all;
    for (const auto& [name, place] : variables_) {
      const auto found = builtins_.find(name);
      if (found == builtins_.end() || (name != "term_type" && !name.ends_with("_term"))) continue;
      if (found->second.arity != 0 && name != "gotocursor_term") continue;
      parts unfilled;
      while (unfilled.size() < found->second.arity) unfilled.push_back(constant(integer{-1}));
      all.push_back(assign(place, apply(found->second, {}, unfilled)));
    }
    if (all.empty()) return;
    all.push_back(target_.body);
    target_.body = block(all);
  }

  expression* make(operation op, position at, parts inner = {}) {
    expression& made = into_.expressions.emplace_back();
    made.op = op;
    made.at = at;
    made.nesting = nesting_;
    made.assigns = op == operation::assign || op == operation::store || op == operation::advance;
    for (const expression* part : inner) {
      made.breaks |= part->breaks;
      made.assigns |= part->assigns;
      made.weight += part->weight;
    }
    made.parts = std::move(inner);
    return &made;
  }

  expression* constant(value known) {
    expression* const made = make(operation::constant, {});
    made->constant = std::move(known);
    return made;
  }

  expression* on_slot(operation op, slot place, parts inner = {}) {
    expression* const made = make(op, {}, std::move(inner));
    made->variable = place;
    return made;
  }
  expression* assign(slot place, expression* from) {
    return on_slot(operation::assign, place, {from});
  }
  expression* block(parts inner) { return make(operation::sequence, {}, std::move(inner)); }
  expression* apply(const builtin& which, position at, parts inner) {
    expression* const made = make(operation::apply, at, std::move(inner));
    made->applied = &which;
    return made;
  }
  expression* apply(const char* name, expression* to) {
    return apply(builtins_.at(name), {}, {to});
  }

  slot new_slot(position at) {
    if (target_.slots == max_variables) {
      syntax_error(at, "a function may have at most " + std::to_string(max_variables) +
                           " variables, counting three for each loop");
    }
    return target_.slots++;
  }

  expression* on_variable(operation op, const form& name, parts inner = {}) {
    if (name.name.empty()) syntax_error(name.at, "a variable's name must stand here");
    slot place = static_cast<slot>(argument_number(name) - 1);
    if (!name.name.starts_with('$')) {
      const auto first = static_cast<unsigned char>(name.name[0]);
      if (std::isalpha(first) == 0 && first != '_' && first < 0x80) {
        syntax_error(name.at, in_quotes(name.name) + " is neither a number nor a variable's name");
      }
      const auto [known, is_new] = variables_.try_emplace(lower_case(name.name));
      if (is_new) known->second = new_slot(name.at);
      place = known->second;
    }
    expression* const made = on_slot(op, place, std::move(inner));
    made->at = name.at;
    made->name = name.name;
    return made;
  }

  parts each_of(const form& list, std::size_t first) {
    parts all;
    for (const form& each : forms_view(list.items).subspan(first)) all.push_back(any(each));
    return all;
  }

  expression* any(const form& each) {
    if (!each.name.empty()) return on_variable(operation::variable, each);
    if (!each.is_list()) return constant(each.constant);
    if (is_comment(each)) return constant(std::string());
    if (each.items.empty() || each.items[0].name.empty()) return long_literal(each);
    ++nesting_;
    const auto special = special_forms().find(head_of(each));
    expression* const made =
        special != special_forms().end() ? (this->*special->second)(each) : call(each);
    --nesting_;
    return made;
  }

  expression* long_literal(const form& list) {
    const auto is_text = [](const form& each) { return each.constant.is(kind::text); };
    if (list.items.empty() || !std::ranges::all_of(list.items, is_text)) {
      syntax_error(list.at, "a function's name must follow this '('");
    }
    std::string whole;
    for (const form& each : list.items) whole += each.constant.text();
    return constant(std::move(whole));
  }

  [[nodiscard]] const function* find_function(const std::string& name) const {
    if (const auto own = functions_.find(name); own != functions_.end()) return own->second;
    if (around_ != nullptr) return around_->find_function(name);
    return outer_ != nullptr && outer_->top_level.contains(name) ? outer_->top_level.at(name)
                                                                 : nullptr;
  }

  expression* call(const form& list) {
    const std::string name = head_of(list);
    const function* const callee = find_function(name);
    const auto known = builtins_.find(name);
    if (callee == nullptr && known == builtins_.end()) {
      syntax_error(list.items[0].at, "unknown function " + in_quotes(list.items[0].name));
    }
    check_count(list, callee != nullptr ? callee->arity : known->second.arity);
    expression* const made = callee != nullptr ? make(operation::call, list.at, each_of(list, 1))
                                               : apply(known->second, list.at, each_of(list, 1));
    made->callee = callee;
    made->name = name;
    return made;
  }

  expression* sequence(forms_view forms, position at) {
    parts all;
    for (const form& each : forms) {
      if (!is_comment(each)) all.push_back(any(each));
    }
    if (all.size() < 2) return all.empty() ? constant(std::string()) : all[0];
    expression* const made = make(operation::sequence, at, std::move(all));
    if (made->breaks) made->break_flag = flag_;
    return made;
  }

  expression* progn(const form& list) {
    return sequence(forms_view(list.items).subspan(1), list.at);
  }

  expression* access(operation op, const form& list, std::size_t count) {
    check_count(list, count);
    return on_variable(op, list.items[1], each_of(list, 2));
  }
  expression* setq(const form& list) { return access(operation::assign, list, 2); }
  expression* arsetq(const form& list) { return access(operation::store, list, 3); }
  expression* index(const form& list) { return access(operation::index, list, 2); }
  expression* alindex(const form& list) { return access(operation::slice, list, 2); }

  expression* branch(const form& list) {
    check_count(list, 3);
    return make(operation::branch, list.at, each_of(list, 1));
  }

  expression* short_circuit(const form& list, bool decided_by) {
    check_count(list, 2);
    const parts sides = each_of(list, 1);
    parts inner{sides[0], apply("(truth)", sides[1]), constant(integer{decided_by})};
    if (decided_by) std::swap(inner[1], inner[2]);
    return make(operation::branch, list.at, inner);
  }
  expression* both(const form& list) { return short_circuit(list, false); }
  expression* either(const form& list) { return short_circuit(list, true); }

  /// `start`, and then a loop of the parts that `inner` makes, which may break out of it.
  expression* loop(position at, parts start, const std::function<parts()>& inner) {
    const std::optional<slot> outer_flag = std::exchange(flag_, std::nullopt);
    expression* const made = make(operation::loop, at, inner());
    made->break_flag = std::exchange(flag_, outer_flag);
    made->breaks = false;
    if (made->break_flag) start.push_back(assign(*made->break_flag, constant(integer{0})));
    start.push_back(made);
    return start.size() == 1 ? made : block(start);
  }

  expression* while_loop(const form& list) {
    check_count(list, 2);
    return loop(list.at, {}, [&] { return each_of(list, 1); });
  }

  expression* for_loop(const form& list) {
    check_count(list, 5);
    const form& counter = list.items[1];
    parts start{on_variable(operation::assign, counter, {apply("ival", any(list.items[2]))})};
    const auto evaluated_once = [&](const form& bound) -> std::function<expression*()> {
      if (bound.constant.is(kind::whole)) return [&] { return constant(bound.constant); };
      const slot place = new_slot(bound.at);
      start.push_back(assign(place, apply("ival", any(bound))));
      return [this, place] { return on_slot(operation::variable, place); };
    };
    const auto step = evaluated_once(list.items[3]);
    const auto limit = evaluated_once(list.items[4]);
    return loop(list.at, start, [&] {
      return parts{on_variable(operation::in_range, counter, {step(), limit()}), any(list.items[5]),
                   on_variable(operation::advance, counter, {step()})};
    });
  }

  expression* break_out(const form& list) {
    check_count(list, 0);
    if (!flag_) flag_ = new_slot(list.at);
    expression* const made = block({assign(*flag_, constant(integer{1})), constant(std::string())});
    made->breaks = true;
    return made;
  }

  expression* defun(const form& list) {
    function& declared = *functions_.at(lower_case(list.items[1].name));
    resolver(into_, builtins_, this, declared).resolve_body({&list.items[2], 1});
    return constant(std::string());
  }

  program& into_;
  const builtin_table& builtins_;
  const resolver* around_;
  const program* outer_ = nullptr;
  function& target_;
  function_table functions_;
  std::map<std::string, slot> variables_;
  std::optional<slot> flag_;  // Of the innermost loop, or of the function.
  std::uint32_t nesting_ = 0;
};

}  // namespace

void resolve(const std::vector<form>& forms, const builtin_table& builtins, const program* outer,
             program& into, const std::vector<std::vector<form>>& profiles) {
  function& script = into.functions.emplace_back();
  script.arity = arity_of(forms);
  function never_run;
  never_run.is_of_profile = true;
  std::list<resolver> scopes;
  const resolver* around = nullptr;
  for (const std::vector<form>& each : profiles) {
    scopes.emplace_back(into, builtins, around, never_run).resolve_profile(each);
    around = &scopes.back();
  }
  resolver(into, builtins, around, script).resolve_script(forms, outer);
}

}  // namespace vms::script
