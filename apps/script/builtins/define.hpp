// Makes a builtin of a lambda. Its parameters' types choose the casts: `integer`, `real`, `text` or
// `const value&`, after a `strand&` if it needs one. It may throw fault.
#pragma once

#include <algorithm>
#include <sstream>
#include <tuple>

#include "machine/steps.hpp"

namespace vms::script {

using text = const std::string&;

/// One argument, cast, for as long as its call lasts.
template <class T>
struct argument {
  [[gnu::always_inline]] argument(const operand& from, const frame& in) : held(from.as<T>(in)) {}
  [[nodiscard]] T get() const { return held; }
  T held;
};

template <>
struct argument<const value&> {
  argument(const operand& from, const frame& in) : held(&from.borrow(in, spare)) {}
  argument(const argument&) = delete;
  [[nodiscard]] const value& get() const { return *held; }
  value spare;
  const value* held;
};

template <>
struct argument<text> : argument<const value&> {
  argument(const operand& from, const frame& in) : argument<const value&>(from, in) {
    if (!held->is(kind::text)) held = &(spare = to_text(*held));
    in.on.spend(held->text().size() / 16);
  }
  [[nodiscard]] text get() const { return held->text(); }
};

template <class T>
inline constexpr type type_for = std::same_as<T, value>         ? type::any
                                 : std::same_as<T, std::string> ? type::text
                                 : std::same_as<T, real>        ? type::fraction
                                                                : type::whole;

/// `OnLeaves` is for a call whose arguments are all variables and constants.
template <bool OnLeaves, class F, class Result, class... Parameters>
class builtin_code final : public code_of<builtin_code<OnLeaves, F, Result, Parameters...>> {
 public:
  static constexpr std::size_t arity = sizeof...(Parameters);
  static constexpr type result = type_for<Result>;

  explicit builtin_code(const expression& of)
      : builtin_code(of, std::index_sequence_for<Parameters...>()) {}

  static std::unique_ptr<const code> compile(const expression& site) {
    if constexpr (is_arithmetic && arity > 0) {
      if (std::ranges::all_of(site.parts, operand::is_leaf)) {
        return made_for<builtin_code<true, F, Result, Parameters...>>(site);
      }
    }
    return made_for<builtin_code>(site);
  }

  static arithmetic as_step() {
    if constexpr (is_arithmetic && std::invocable<F, Parameters...> &&
                  arity <= most_step_arguments) {
      return {[](const step& self, batch& all) { map_columns<Parameters...>(self, all, F()); },
              {type_for<Parameters>...}};
    } else {
      return {};
    }
  }

  template <class T>
  T get(const frame& in) const {
    if constexpr (OnLeaves) {
      return cast<T>(peek_and_call(in, std::index_sequence_for<Parameters...>()));
    } else if constexpr (is_arithmetic) {
      return cast<T>(call<0, Parameters...>(in));
    } else {
      return cast<T>(call_out_of_line(in));
    }
  }

 private:
  static constexpr bool is_arithmetic =
      std::is_arithmetic_v<Result> && (std::is_arithmetic_v<Parameters> && ...);

  template <std::size_t... I>
  builtin_code(const expression& of, std::index_sequence<I...> /*each*/)
      : site_(of), operands_{operand(*of.parts[I], !of.assigns)...} {}

  [[gnu::noinline]] Result call_out_of_line(const frame& in) const {
    return call<0, Parameters...>(in);
  }

  template <std::size_t... I>
  [[gnu::always_inline]] Result peek_and_call(const frame& in,
                                              std::index_sequence<I...> /*each*/) const {
    std::tuple<Parameters...> numbers;
    if (!(operands_[I].peek(in, std::get<I>(numbers)) && ...)) [[unlikely]] {
      return call_out_of_line(in);
    }
    return apply(in, std::get<I>(numbers)...);
  }

  // The arguments are evaluated from left to right.
  template <std::size_t I, class Next, class... Rest>
  [[gnu::always_inline]] Result call(const frame& in, const auto&... earlier) const {
    const argument<Next> next(operands_[I], in);
    return call<I + 1, Rest...>(in, earlier..., next);
  }
  template <std::size_t I>
    requires(I == arity)
  [[gnu::always_inline]] Result call(const frame& in, const auto&... all) const {
    return apply(in, all.get()...);
  }

  [[gnu::always_inline]] Result apply(const frame& in, Parameters... all) const {
    return at_site(site_, [&] {
      if constexpr (std::invocable<F, strand&, Parameters...>) {
        return checked(in, F()(in.on, all...));
      } else {
        return checked(in, F()(all...));
      }
    });
  }

  static Result checked(const frame& in, Result made) {
    if constexpr (result == type::text) {
      in.on.check_length(made.size());
      in.on.spend(20 + made.size() / 16);
    }
    return made;
  }

  const expression& site_;
  std::array<operand, arity> operands_;
};

template <class F, class Result, class... Parameters>
builtin_code<false, F, Result, Parameters...> code_calling(Result (F::*)(Parameters...) const);
template <class F, class Result, class... Parameters>
builtin_code<false, F, Result, Parameters...> code_calling(Result (F::*)(strand&, Parameters...)
                                                               const);

/// `names` has spaces between them.
inline void define(builtin_table& table, const char* names, const builtin& defined) {
  std::istringstream words(names);
  for (std::string name; words >> name;) table.emplace(name, defined);
}

template <class F>
  requires std::is_empty_v<F>
void define(builtin_table& table, const char* names, F /*stateless*/, traits is = {}) {
  using made = decltype(code_calling(&F::operator()));
  define(table, names, {made::arity, made::result, is, &made::compile, made::as_step()});
}

}  // namespace vms::script
