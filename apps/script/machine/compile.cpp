// The code of control flow and calls.
#include "machine/compile.hpp"

#include <alloca.h>

#include "language/types.hpp"
#include "machine/data_code.hpp"
#include "machine/numeric_loop.hpp"

namespace vms::script {
namespace {

/// An expression that is run for its effect. It assigns a number by itself, which saves a call.
class statement {
 public:
  explicit statement(const expression& of)
      : assigned_(of.op == operation::assign ? of.result : type::any), target_(of.variable) {
    const bool is_fused = assigned_ == type::whole || assigned_ == type::fraction;
    code_ = (is_fused ? of.parts[0]->compiled : of.compiled).get();
  }

  [[gnu::always_inline]] void run(const frame& in) const {
    if (assigned_ == type::whole) {
      in.slots[target_] = code_->as_integer(in);
    } else if (assigned_ == type::fraction) {
      in.slots[target_] = code_->as_real(in);
    } else {
      code_->run(in);
    }
  }

 private:
  type assigned_;
  slot target_;
  const code* code_;
};

struct sequence_code final : code_of<sequence_code> {
  explicit sequence_code(const expression& of) : source(of), last(*of.parts.back()) {
    for (const expression* part : std::span(of.parts).first(of.parts.size() - 1)) {
      parts.emplace_back(*part, of.break_flag && part->breaks ? part->compiled.get() : nullptr);
    }
  }
  template <class T>
  T get(const frame& in) const {
    for (const auto& [part, breaker] : parts) {
      if (breaker == nullptr) {
        part.run(in);
      } else if constexpr (std::is_void_v<T>) {
        part.run(in);
        if (in.is_broken(source)) return;
      } else if (T result = breaker->template as<T>(in); in.is_broken(source)) {
        return result;
      }
    }
    return last.as<T>(in);
  }
  const expression& source;
  std::vector<std::pair<statement, const code*>> parts;  // The second is set if it may break.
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

/// A `for` loop's test or step, for when the front end takes its iterations one by one.
struct counter_code final : code_of<counter_code> {
  explicit counter_code(const expression& of) : source(of) {}
  template <class T>
  T get(const frame& in) const {
    value& counter = in.known(source.variable);
    if (source.op == operation::advance) return cast<T>(advance_counter(counter, bound(in, 0)));
    return cast<T>(is_in_range(to_integer(counter), bound(in, 0), bound(in, 1)));
  }
  [[nodiscard]] integer bound(const frame& in, std::size_t which) const {
    return source.parts[which]->compiled->as_integer(in);
  }
  const expression& source;
};

template <bool Counts, bool Breaks>
struct repeat_code final : code_of<repeat_code<Counts, Breaks>, loop_code> {
  explicit repeat_code(const expression& of)
      : source(of), numeric(Counts && !Breaks ? numeric_loop::of(of) : std::nullopt) {}

  bool resume(const frame& in, work limit) const override {
    const expression& test = *source.parts[0];
    if constexpr (Counts) {
      value& counter = in.known(test.variable);
      const auto stride = test.parts[0]->compiled->as_integer(in);
      const auto last = test.parts[1]->compiled->as_integer(in);
      const auto goes_on = [&] { return is_in_range(cast<integer>(counter), stride, last); };
      return repeat(in, limit, goes_on, [&] {
        if (!advance_counter(counter, stride)) return false;
        if (!numeric || !numeric_loop::is_worthwhile(counter.whole(), stride, last)) return true;
        numeric->finish(in, stride, last);
        return false;
      });
    } else {
      const code& condition = *test.compiled;
      return repeat(
          in, limit, [&] { return condition.as_integer(in) != 0 && !is_broken(in); },
          [] { return true; });
    }
  }

  [[nodiscard]] bool is_broken(const frame& in) const { return Breaks && in.is_broken(source); }

  [[gnu::always_inline]] bool repeat(const frame& in, work limit, auto goes_on, auto steps) const {
    const statement body(*source.parts[1]);
    const work weight = source.weight;
    strand& on = in.on;
    while (goes_on()) {
      on.spend(weight);
      const work before = on.spent();
      body.run(in);
      if (is_broken(in) || !steps()) break;
      if (on.spent() - before > limit) [[unlikely]] {
        return false;
      }
    }
    return true;
  }

  template <class T>
  T get(const frame& in) const {
    resume(in, std::numeric_limits<work>::max());
    return cast<T>(integer{0});
  }
  const expression& source;
  std::optional<numeric_loop> numeric;
};

template <bool Counts>
std::unique_ptr<const code> loop_for(const expression& loop) {
  return loop.break_flag ? made_for<repeat_code<Counts, true>>(loop)
                         : made_for<repeat_code<Counts, false>>(loop);
}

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
    case operation::sequence:
      return made_for<sequence_code>(each);
    case operation::branch:
      return made_for<branch_code>(each);
    case operation::loop:
      return each.parts.size() == 3 ? loop_for<true>(each) : loop_for<false>(each);
    case operation::in_range:
    case operation::advance:
      return made_for<counter_code>(each);
    case operation::call:
      return made_for<call_code>(each);
    case operation::apply:
      return each.applied->compile(each);
    default:
      return data_code_for(each);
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
