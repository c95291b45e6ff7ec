// The code of variables, arrays, control flow and calls.
#include "machine/compile.hpp"

#include <alloca.h>

#include "language/types.hpp"
#include "machine/arrays.hpp"

namespace vms::script {
namespace {

struct constant_code final : code_of<constant_code> {
  explicit constant_code(const expression& of) : source(of) {}
  template <class T>
  T get(const frame& /*in*/) const {
    return cast<T>(source.constant);
  }
  const expression& source;
};

struct variable_code final : code_of<variable_code> {
  explicit variable_code(const expression& of) : source(of) {}
  template <class T>
  T get(const frame& in) const {
    return cast<T>(in.read(source));
  }
  const expression& source;
};

template <class Assigned>
struct assign_code final : code_of<assign_code<Assigned>> {
  explicit assign_code(const expression& of) : target(of.variable), from(*of.parts[0]) {}
  template <class T>
  T get(const frame& in) const {
    return cast<T>(in.slots[target] = from.as<Assigned>(in));
  }
  slot target;
  operand from;
};

/// `(setq s (cat s more))`, which is how scripts build text, in time linear in the result.
struct append_code final : code_of<append_code> {
  explicit append_code(const expression& of) : cat(*of.parts[0]), more(*cat.parts[1], true) {}

  static bool matches(const expression& assign) {
    const expression& from = *assign.parts[0];
    return from.op == operation::apply && from.name == "cat" && !from.assigns &&
           from.parts[0]->op == operation::variable && from.parts[0]->variable == assign.variable;
  }

  template <class T>
  T get(const frame& in) const {
    value& target = in.read(*cat.parts[0]);
    value spare;
    const value* tail = &more.borrow(in, spare);
    if (!tail->is(kind::text)) tail = &(spare = to_text(*tail));
    if (!target.is(kind::text) || !target.is_sole_owner()) target = to_text(target);
    at_site(cat, [&] { in.on.check_length(target.text().size() + tail->text().size()); });
    in.on.spend(tail->text().size() / 16);
    target.text() += tail->text();
    return cast<T>(target);
  }

  const expression& cat;
  operand more;
};

struct store_code final : code_of<store_code> {
  explicit store_code(const expression& of) : source(of), index(*of.parts[0]), from(*of.parts[1]) {}
  template <class T>
  T get(const frame& in) const {
    const auto at = index.as<integer>(in);
    auto stored = from.as<value>(in);
    value& array = in.known(source.variable);
    at_site(source,
            [&] { store(array, at, std::move(stored), in.on.owner.chosen.most.array_members); });
    return cast<T>(array.members()[at]);
  }
  const expression& source;
  operand index;
  operand from;
};

template <auto Select>
struct select_code final : code_of<select_code<Select>> {
  explicit select_code(const expression& of) : source(of), index(*of.parts[0]) {}
  template <class T>
  T get(const frame& in) const {
    const auto at = index.as<integer>(in);
    return at_site(source, [&] { return cast<T>(Select(in.read(source), at)); });
  }
  const expression& source;
  operand index;
};

struct sequence_code final : code_of<sequence_code> {
  explicit sequence_code(const expression& of) : source(of), last(*of.parts.back()) {
    for (const expression* part : std::span(of.parts).first(of.parts.size() - 1)) {
      steps.emplace_back(part->compiled.get(), of.break_flag && part->breaks);
    }
  }
  template <class T>
  T get(const frame& in) const {
    for (const auto& [step, may_break] : steps) {
      if (!may_break) {
        step->run(in);
      } else if constexpr (std::is_void_v<T>) {
        step->run(in);
        if (in.is_broken(source)) return;
      } else if (T result = step->template as<T>(in); in.is_broken(source)) {
        return result;
      }
    }
    return last.as<T>(in);
  }
  const expression& source;
  std::vector<std::pair<const code*, bool>> steps;
  operand last;
};

struct branch_code final : code_of<branch_code> {
  explicit branch_code(const expression& of)
      : condition(*of.parts[0]), then(*of.parts[1]), otherwise(*of.parts[2]) {}
  template <class T>
  T get(const frame& in) const {
    return condition.as<integer>(in) != 0 ? then.as<T>(in) : otherwise.as<T>(in);
  }
  operand condition;
  operand then;
  operand otherwise;
};

struct in_range_code final : code_of<in_range_code> {
  explicit in_range_code(const expression& of)
      : counter(of.variable), step(*of.parts[0]), limit(*of.parts[1]) {}
  template <class T>
  T get(const frame& in) const {
    const auto now = cast<integer>(in.known(counter));
    const auto last = limit.as<integer>(in);
    return cast<T>(step.as<integer>(in) < 0 ? now >= last : now <= last);
  }
  slot counter;
  operand step;
  operand limit;
};

/// Its value is 0 if the counter would overflow, which ends the loop.
struct advance_code final : code_of<advance_code> {
  explicit advance_code(const expression& of) : counter(of.variable), step(*of.parts[0]) {}
  template <class T>
  T get(const frame& in) const {
    value& held = in.known(counter);
    integer next = 0;
    const bool fits = !__builtin_add_overflow(cast<integer>(held), step.as<integer>(in), &next);
    if (fits) held = next;
    return cast<T>(fits);
  }
  slot counter;
  operand step;
};

template <bool Counts>
struct repeat_code final : code_of<repeat_code<Counts>, loop_code> {
  explicit repeat_code(const expression& of) : source(of) {}

  bool resume(const frame& in, work limit) const override {
    using condition_code = std::conditional_t<Counts, in_range_code, code>;
    const auto& condition = static_cast<const condition_code&>(*source.parts[0]->compiled);
    const code& body = *source.parts[1]->compiled;
    const code& last = *source.parts.back()->compiled;
    const work weight = source.weight;
    while (condition.as_integer(in) != 0 && (Counts || !in.is_broken(source))) {
      in.on.spend(weight);
      const work before = in.on.spent();
      body.run(in);
      if (in.is_broken(source)) break;
      if constexpr (Counts) {
        if (static_cast<const advance_code&>(last).get<integer>(in) == 0) break;
      }
      if (in.on.spent() - before > limit) return false;
    }
    return true;
  }

  template <class T>
  T get(const frame& in) const {
    resume(in, std::numeric_limits<work>::max());
    return cast<T>(integer{0});
  }
  const expression& source;
};

struct call_code final : code_of<call_code> {
  explicit call_code(const expression& of) : source(of), callee(*of.callee) {
    for (const expression* part : of.parts) arguments.emplace_back(*part);
  }

  template <class T>
  T get(const frame& in) const {
    constexpr slot most_on_stack = 32;
    if (callee.slots > most_on_stack) return call<T>(in, std::vector<value>(callee.slots).data());
    struct locals {
      ~locals() { std::destroy_n(slots, count); }
      value* slots;
      slot count;
    } const own{static_cast<value*>(alloca(callee.slots * sizeof(value))), callee.slots};
    std::uninitialized_default_construct_n(own.slots, own.count);
    return call<T>(in, own.slots);
  }

  template <class T>
  [[gnu::always_inline]] T call(const frame& in, value* slots) const {
    value* next = slots;
    for (const operand& each : arguments) std::construct_at(next++, each.as<value>(in));
    in.on.spend(callee.body->weight);
    return callee.compiled->as<T>(in.enter(source, slots));
  }

  const expression& source;
  const function& callee;
  std::vector<operand> arguments;
};

std::unique_ptr<const code> code_for(const expression& each) {
  switch (each.op) {
    case operation::constant:
      return made_for<constant_code>(each);
    case operation::variable:
      return made_for<variable_code>(each);
    case operation::assign:
      if (append_code::matches(each)) return made_for<append_code>(each);
      if (each.result == type::whole) return made_for<assign_code<integer>>(each);
      return each.result == type::fraction ? made_for<assign_code<real>>(each)
                                       : made_for<assign_code<value>>(each);
    case operation::store:
      return made_for<store_code>(each);
    case operation::index:
      return made_for<select_code<member>>(each);
    case operation::slice:
      return made_for<select_code<first_members>>(each);
    case operation::sequence:
      return made_for<sequence_code>(each);
    case operation::branch:
      return made_for<branch_code>(each);
    case operation::loop:
      return each.parts.size() == 3 ? made_for<repeat_code<true>>(each)
                                    : made_for<repeat_code<false>>(each);
    case operation::in_range:
      return made_for<in_range_code>(each);
    case operation::advance:
      return made_for<advance_code>(each);
    case operation::call:
      return made_for<call_code>(each);
    default:
      return each.applied->compile(each);
  }
}

}  // namespace

void compile(expression& each) {
  if (each.compiled) return;
  for (expression* part : each.parts) compile(*part);
  each.compiled = code_for(each);
}

void compile(program& script) {
  infer_types(script);
  for (function& each : script.functions) {
    compile(*each.body);
    each.compiled = each.body->compiled.get();
  }
}

}  // namespace vms::script
