// Turns a function and the arguments that follow it into a call that the flow plugin can order.
#pragma once

#include <algorithm>
#include <array>
#include <concepts>
#include <cstddef>
#include <iterator>
#include <optional>
#include <span>
#include <tuple>
#include <type_traits>
#include <utility>
#include <vector>

#include <vms/detail/flow_call.hpp>
#include <vms/flow/access.hpp>
#include <vms/flow/var.hpp>

namespace vms::detail {

template <class T>
inline constexpr bool is_var = false;
template <class T>
inline constexpr bool is_var<var<T>> = true;

template <class Range>
using element_of = std::remove_cvref_t<decltype(*std::begin(std::declval<const Range&>()))>;

template <class T>
concept var_range = is_var<element_of<T>>;
template <class T>
concept access_range = std::same_as<element_of<T>, data_access>;
template <class T>
concept flow_argument = is_var<T> || var_range<T> || std::same_as<T, data_access> ||
                        access_range<T> || std::same_as<T, on_node>;

/// What a call keeps of an argument until it has run.
template <class Argument>
auto keep(const Argument& argument) {
  if constexpr (is_var<Argument>) {
    return std::tuple<Argument>(argument);
  } else if constexpr (var_range<Argument>) {
    return std::make_tuple(
        std::vector<element_of<Argument>>(std::begin(argument), std::end(argument)));
  } else {
    return std::tuple<>();
  }
}

/// What its function gets for that.
template <class Kept>
auto pass(const Kept& kept) {
  if constexpr (var_range<Kept>) {
    return std::make_tuple(std::span(kept));
  } else if constexpr (std::is_void_v<typename Kept::value_type>) {
    return std::tuple<>();
  } else {
    return std::tie(kept.get());
  }
}

template <class F, class... Arguments>
class flow_closure {
 public:
  template <class Function>
  flow_closure(std::in_place_t /*tag*/, Function&& fn, const Arguments&... arguments)
      : kept_(std::tuple_cat(keep(arguments)...)), fn_(std::forward<Function>(fn)) {}

  auto operator()() {
    const auto pass_all = [](const auto&... kept) { return std::tuple_cat(pass(kept)...); };
    return std::apply(std::move(fn_), std::apply(pass_all, kept_));
  }

 private:
  decltype(std::tuple_cat(keep(std::declval<const Arguments&>())...)) kept_;
  F fn_;
};

template <class F, class... Arguments>
using flow_result = std::invoke_result_t<flow_closure<std::decay_t<F>, Arguments...>&>;

/// A call's inputs or uses: in the call itself, unless their number is known only at run time.
template <class Link, std::size_t Count, bool Grows>
struct link_list {
  std::conditional_t<Grows, std::vector<Link>, std::array<Link, Count>> links;  // `add` fills all.
  std::size_t size = 0;

  void add(const Link& link) {
    if constexpr (Grows) {
      links.push_back(link);
    } else {
      links[size++] = link;
    }
  }
};

/// Reads a call's dependences, and its home, off its arguments.
struct flow_links {
  template <class Call, class Argument>
  static void add(Call& call, const Argument& argument) {
    if constexpr (is_var<Argument>) {
      call.input_list.add({&argument.version(), &call, nullptr});
      suggest_home(call, argument.version().home, claim::read);
    } else if constexpr (std::same_as<Argument, data_access>) {
      call.use_list.add({argument.address_, &call, nullptr, argument.bytes_, argument.home_,
                         argument.writes_, nullptr});
      suggest_home(call, argument.home_, argument.writes_ ? claim::written : claim::read);
    } else if constexpr (std::same_as<Argument, on_node>) {
      suggest_home(call, argument.number(), claim::named);
    } else {
      for (const auto& each : argument) add(call, each);
    }
  }

  template <class T>
  static var<T> make_result(flow_api::call& producer) {
    var<T> made = var<T>::fresh();
    made.version_->owner = producer.owner;
    made.version_->producer = &producer;
    made.version_->home = producer.hints.home_node;
    made.version_->bytes = declared_size(sizeof(made.version_->value));
    return made;
  }

  template <class T>
  static flow_version<T>& version_of(const var<T>& handle) noexcept {
    return *handle.version_;
  }

  /// The first of the strongest claims decides a call's home.
  enum class claim : std::uint8_t { none, read, written, named };

  template <class Call>
  static void suggest_home(Call& call, std::int16_t node, claim strength) noexcept {
    if (node == VMS_NONE || strength <= call.home_claim) return;
    call.home_claim = strength;
    call.hints.home_node = node;
  }
};

/// A call of an `F`. Its result is kept only if `HasResult`.
template <bool HasResult, class F, class... Arguments>
class bound_call final : public flow_call {
 public:
  using result_type = flow_result<F, Arguments...>;

  template <class Function>
  bound_call(flow_api::state& flow, Function&& fn, const Arguments&... arguments)
      : flow_call(flow) {
    (flow_links::add(*this, arguments), ...);
    inputs = input_list.links;
    uses = use_list.links;
    if constexpr (HasResult) result_ = flow_links::make_result<result_type>(*this);
    closure_.emplace(std::in_place, std::forward<Function>(fn), arguments...);
  }

  [[nodiscard]] const auto& result() const noexcept { return result_; }

 private:
  friend flow_links;

  void invoke() override {
    if constexpr (HasResult && !std::is_void_v<result_type>) {
      flow_links::version_of(result_).value.emplace((*closure_)());
    } else {
      (*closure_)();
    }
  }

  bool conclude() noexcept override {
    closure_.reset();
    if constexpr (HasResult) {
      const var<result_type> last = std::move(result_);
      return publish(flow_links::version_of(last));
    }
    return false;
  }

  flow_links::claim home_claim = flow_links::claim::none;
  [[no_unique_address]] std::conditional_t<HasResult, var<result_type>, no_value> result_;
  std::optional<flow_closure<F, Arguments...>> closure_;
  link_list<flow_api::input, (0 + ... + is_var<Arguments>), (var_range<Arguments> || ...)>
      input_list;
  link_list<flow_api::use, (0 + ... + std::same_as<Arguments, data_access>),
            (access_range<Arguments> || ...)>
      use_list;
};

}  // namespace vms::detail
