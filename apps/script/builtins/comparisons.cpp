// The second argument is cast to the type of the first.
#include "builtins/builtins.hpp"
#include "builtins/define.hpp"

namespace vms::script {
namespace {

template <class Relation, class T>
struct typed_comparison {
  bool operator()(T left, T right) const { return Relation()(left, right); }
};

/// For a first argument whose type is not known before the run. Nil is less than all else.
template <class Relation>
struct any_comparison final : code_of<any_comparison<Relation>> {
  explicit any_comparison(const expression& of)
      : left(*of.parts[0], !of.assigns),
        right(*of.parts[1], true),
        starts_with_variable(of.parts[0]->op == operation::variable) {}

  template <class T>
  T get(const frame& in) const {
    integer first = 0;
    integer second = 0;
    const bool are_ready = starts_with_variable && left.peek(in, first) && right.peek(in, second);
    return cast<T>(are_ready ? Relation()(first, second) : holds(in));
  }

  [[gnu::noinline]] [[nodiscard]] bool holds(const frame& in) const {
    const argument<const value&> given(left, in);
    const value& first = given.get().single();
    if (first.is(kind::whole)) return Relation()(first.whole(), right.as<integer>(in));
    if (first.is(kind::fraction)) return Relation()(first.fraction(), right.as<real>(in));
    if (first.is(kind::text)) return Relation()(first.text(), argument<text>(right, in).get());
    return Relation()(kind::nil, std::max(kind::nil, right.as<value>(in).single().what()));
  }

  operand left;
  operand right;
  bool starts_with_variable;
};

template <class Relation>
std::unique_ptr<const code> compile_comparison(const expression& site) {
  const auto typed = [&]<class T>(T) {
    return builtin_code<false, typed_comparison<Relation, T>, bool, T, T>::compile(site);
  };
  if (site.parts[0]->result == type::whole) return typed(integer{});
  if (site.parts[0]->result == type::fraction) return typed(real{});
  return made_for<any_comparison<Relation>>(site);
}

template <class Relation>
builtin comparison() {
  return {2, type::whole, {}, &compile_comparison<Relation>};
}

}  // namespace

void add_comparisons(builtin_table& table) {
  define(table, "== equal", comparison<std::equal_to<>>());
  define(table, "!= notequal", comparison<std::not_equal_to<>>());
  define(table, "< less", comparison<std::less<>>());
  define(table, "> greater", comparison<std::greater<>>());
  define(table, "<= lessorequal", comparison<std::less_equal<>>());
  define(table, ">= greaterorequal", comparison<std::greater_equal<>>());
}

}  // namespace vms::script
