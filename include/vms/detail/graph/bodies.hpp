// How a typed callable becomes the body of a node: which tokens it reads, and how.
#pragma once

#include <cstddef>
#include <functional>
#include <tuple>
#include <type_traits>
#include <utility>

#include <vms/plugin/interfaces/graph.hpp>

namespace vms {
template <class Signature>
class graph_function;
}  // namespace vms

namespace vms::detail::graphs {

using mdf = plugin::graph_interface;

/// Unlike std::is_copy_constructible, it sees that a container of move-only values is move-only.
template <class T>
constexpr bool can_copy() {
  if constexpr (!std::is_copy_constructible_v<T> || std::is_trivially_copy_constructible_v<T>) {
    return std::is_copy_constructible_v<T>;
  } else if constexpr (requires { typename T::value_type; }) {
    using element = std::remove_cv_t<typename T::value_type>;
    if constexpr (std::is_same_v<element, T> || !std::is_object_v<element>) {
      return true;
    } else {
      return can_copy<element>();
    }
  } else if constexpr (requires { std::tuple_size<T>::value; }) {
    return []<std::size_t... K>(std::index_sequence<K...>) {
      return (can_copy<std::remove_cvref_t<std::tuple_element_t<K, T>>>() && ...);
    }(std::make_index_sequence<std::tuple_size_v<T>>{});
  } else {
    return true;
  }
}

template <class Signature>
struct parameters_of;
template <class R, class... Parameters>
struct parameters_of<std::function<R(Parameters...)>> {
  using type = std::tuple<Parameters...>;
};

/// Whether the callable has one signature, and so is neither generic nor overloaded.
template <class F>
concept has_signature = requires(F fn) { std::function(std::move(fn)); };

template <has_signature F>
using parameter_list = typename parameters_of<decltype(std::function(std::declval<F>()))>::type;

/// Whether `F` declares its parameter `K` as a const reference.
template <class F, std::size_t K>
constexpr bool borrows() {
  if constexpr (has_signature<F>) {
    using declared = std::tuple_element_t<K, parameter_list<F>>;
    return std::is_same_v<declared, const std::remove_cvref_t<declared>&>;
  } else {
    return false;
  }
}

inline bool has_one_use(const mdf::token& token) noexcept {
  return token.readers == 1 && !token.is_result;
}

/// The argument that a node gets at one of its ports.
template <class T, bool Borrowed>
std::conditional_t<Borrowed, const T&, T> read_port(mdf::instance& of, std::size_t port) {
  const mdf::index token = of.graph->ports[port].token;
  T& value = of.tokens.at<T>(token);
  if constexpr (Borrowed) {
    return value;
  } else {
    if constexpr (can_copy<T>()) {
      if (!has_one_use(of.graph->tokens[token])) return std::as_const(value);
    }
    return std::move(value);
  }
}

/// Where a node's inputs and outputs begin in the tables of its plan.
struct wiring {
  mdf::index first_port;
  mdf::index first_token;
};

/// Thrown by a nested graph that the run's limit ended. Its node counts as skipped.
struct VMS_API cut_short {};

struct node_call {
  template <class F, class... Arguments>
  static decltype(auto) in(mdf::instance& /*of*/, F& fn, Arguments&&... arguments) {
    return std::invoke(fn, std::forward<Arguments>(arguments)...);
  }
  template <class Signature, class... Arguments>
  static decltype(auto) in(mdf::instance& of, graph_function<Signature>& nested,
                           Arguments&&... arguments) {
    return nested.run_within(of.stream->limit, std::forward<Arguments>(arguments)...);
  }
};

/// The body of a node that takes and gives nothing.
template <class F>
class plain_body final : public mdf::body {
 public:
  template <class Given>
  plain_body(Given&& fn, wiring /*wires*/) : fn_(std::forward<Given>(fn)) {}
  void fire(mdf::instance& of) override { node_call::in(of, fn_); }

 private:
  F fn_;
};

template <class F, class... In>
using node_result = std::remove_cvref_t<std::invoke_result_t<F&, In...>>;

template <class F, class... In>
class typed_body final : public mdf::body {
 public:
  template <class Given>
  typed_body(Given&& fn, wiring wires) : fn_(std::forward<Given>(fn)), wires_(wires) {}

  void fire(mdf::instance& of) override {
    using result = node_result<F, In...>;
    const auto call = [&] { return invoke(of, std::index_sequence_for<In...>{}); };
    if constexpr (std::is_void_v<result>) {
      call();
    } else {
      of.tokens.fill<result>(wires_.first_token, call);
    }
    for (std::size_t position = 0; position != sizeof...(In); ++position) {
      const mdf::index token = of.graph->ports[wires_.first_port + position].token;
      if (has_one_use(of.graph->tokens[token])) of.tokens.drop(token);
    }
  }

 private:
  // It returns a value, since a reference could be to one of the temporary arguments.
  template <std::size_t... K>
  node_result<F, In...> invoke([[maybe_unused]] mdf::instance& of,
                               std::index_sequence<K...> /*positions*/) {
    return node_call::in(of, fn_, read_port<In, borrows<F, K>()>(of, wires_.first_port + K)...);
  }

  F fn_;
  wiring wires_;
};

/// The body of a node that makes a token of each element of a pair, tuple or array.
template <class Tuple>
class split_body final : public mdf::body {
 public:
  explicit split_body(wiring wires) : wires_(wires) {}

  void fire(mdf::instance& of) override {
    mdf::index token = wires_.first_token;
    const auto spread = [&]<class... Parts>(Parts&&... parts) {
      (of.tokens.fill<std::remove_cvref_t<Parts>>(
           token++, [&]() -> Parts&& { return std::forward<Parts>(parts); }),
       ...);
    };
    std::apply(spread, read_port<Tuple, false>(of, wires_.first_port));
  }

 private:
  wiring wires_;
};

}  // namespace vms::detail::graphs
