// The functions that BMDFM's users get from its stock profile. A list is an array whose member 0
// counts the others.
#include <cmath>

#include "builtins/builtins.hpp"
#include "builtins/define.hpp"
#include "builtins/mapcar.hpp"
#include "language/text.hpp"
#include "machine/arrays.hpp"

namespace vms::script {
namespace {

integer wrapped_sum(const value& a, const value& b) {
  return static_cast<integer>(static_cast<std::uint64_t>(to_integer(a)) +
                              static_cast<std::uint64_t>(to_integer(b)));
}

/// `a` if it stands in the relation to `b`, by the rules of `<` and `>`, and otherwise `b`.
template <class Relation>
value extreme(const value& a, const value& b) {
  const value& one = a.single();
  const Relation holds;
  if (one.is(kind::whole)) return holds(one.whole(), to_integer(b)) ? a : b;
  if (one.is(kind::fraction)) return holds(one.fraction(), to_real(b)) ? a : b;
  if (one.is(kind::text)) return holds(one.text(), to_text(b)) ? a : b;
  return holds(kind::nil, b.single().what()) ? a : b;
}

real real_factorial(real of) {
  constexpr real past_overflow = 172;
  if (!(of < past_overflow)) return of * HUGE_VAL;
  return of <= 1 ? 1 : of * real_factorial(of - 1);
}

real logarithm(real base, real of) {
  if (base <= 0 || of <= 0) {
    throw fault(error_code::logarithm, "a logarithm needs a positive base and number");
  }
  if (base == 1) throw fault(error_code::real_division, "there is no logarithm to the base 1");
  return std::log(of) / std::log(base);
}

/// Negative numbers too, where a whole power of the base gives the number.
real signed_logarithm(real base, real of) {
  if (of == 1) return 0;
  if (base != 0 && of != 0 && std::fabs(base) != 1) {
    const real power = logarithm(std::fabs(base), std::fabs(of));
    if (!(base < 0 || of < 0)) return power;
    const real whole = std::round(power);
    constexpr real rounding = 1e-15;
    if (std::fabs(std::pow(base, whole) / of - 1) < rounding) return whole;
  }
  throw fault(error_code::logarithm, "no power of this base gives this number");
}

integer list_length(const value& list) { return to_integer(list); }

value joined_lists(strand& on, const value& front, const value& back) {
  const std::size_t most = on.owner.chosen.most.array_members;
  value all = front;
  for (integer i = 1; i <= list_length(back); ++i) {
    store(all, wrapped_sum(front, i), member(back, i), most);
  }
  store(all, 0, wrapped_sum(front, back), most);
  on.spend(member_count(all));
  return all;
}

// Lists may nest as deep as they are long, so this must not recurse.
std::string list_as_text(strand& on, const value& outermost) {
  std::string shown = "(";
  std::vector<std::pair<const value*, integer>> open{{&outermost, 0}};
  while (!open.empty()) {
    on.check_length(shown.size());
    on.spend(10);
    auto& [list, done] = open.back();
    if (done >= list_length(*list)) {
      shown += ')';
      open.pop_back();
      continue;
    }
    if (done > 0) shown += ' ';
    const value& next = member(*list, ++done);
    if (member_count(next) > 1) {
      shown += '(';
      open.emplace_back(&next, 0);
    } else {
      shown += next.single().is(kind::text) ? '"' + escaped(to_text(next)) + '"' : to_text(next);
    }
  }
  return shown;
}

/// `fastlisp`: what a text prints when it is run, and then its value or its error.
struct transcript_code final : code_of<transcript_code> {
  explicit transcript_code(const expression& of) : site(of), source(*of.parts[0]) {}

  template <class T>
  T get(const frame& in) const {
    const value report = run_text(in, site, source);
    return cast<T>(at_site(site, [&] {
      std::string all = report.members()[printed].text() + ending(in.on, report.members());
      in.on.check_length(all.size());
      return all;
    }));
  }

  static std::string ending(strand& on, const std::vector<value>& report) {
    const auto failure = [&](const char* stage, report_member number, report_member message) {
      return stage + to_text(report[number]) + "]: " + report[message].text();
    };
    if (report[syntax_code].whole() != 0) {
      return failure("[Syntax error ", syntax_code, syntax_message);
    }
    if (report[run_code].whole() != 0) return failure("[Run-time error ", run_code, run_message);
    const value& last = report[report_member::result];
    return member_count(last) > 1 ? list_as_text(on, last) : to_text(last);
  }

  const expression& site;
  operand source;
};

void add_stock_numbers(builtin_table& table) {
  define(table, "min", [](const value& a, const value& b) { return extreme<std::less<>>(a, b); });
  define(table, "max",
         [](const value& a, const value& b) { return extreme<std::greater<>>(a, b); });
  define(table, "max_int", [] { return std::numeric_limits<integer>::max(); });
  define(table, "ifact", [](integer of) {
    std::uint64_t product = 1;
    for (integer factor = 2; factor <= of && product != 0; ++factor) product *= factor;
    return static_cast<integer>(product);
  });
  define(table, "ffact", [](real of) { return real_factorial(of); });
  define(table, "ftg", [](real angle) { return std::sin(angle) / std::cos(angle); });
  define(table, "flog", [](real base, real of) { return logarithm(base, of); });
  define(table, "flog1", [](real base, real of) { return signed_logarithm(base, of); });
}

}  // namespace

void add_stock_profile(builtin_table& table) {
  add_stock_numbers(table);
  define(table, "all+", [](strand& on, const value& a, const value& b) -> value {
    if (a.single().is(kind::whole)) return wrapped_sum(a, b);
    if (!a.single().is(kind::text)) return to_real(a) + to_real(b);
    std::string both = to_text(a) + to_text(b);
    on.check_length(both.size());
    on.spend(both.size() / 16);
    return both;
  });
  define(table, "+complex", [](strand& on, const value& a, const value& b) {
    value sum = a;
    for (const integer part : {0, 1}) {
      store(sum, part, wrapped_sum(member(a, part), member(b, part)),
            on.owner.chosen.most.array_members);
    }
    return sum;
  });
  define(table, "concat_list",
         [](strand& on, const value& a, const value& b) { return joined_lists(on, a, b); });
  define(table, "format_list_4print",
         [](strand& on, const value& list) { return list_as_text(on, list); });
  define(table, "fastlisp",
         {1, type::text, {.uses_files = true, .costly = true}, &made_for<transcript_code>});
}

}  // namespace vms::script
