// Graphs that are built once and run many times. See also stream.hpp and pipeline.hpp.
#pragma once

#include <array>
#include <concepts>
#include <cstddef>
#include <cstdint>
#include <memory>
#include <optional>
#include <source_location>
#include <span>
#include <string>
#include <tuple>
#include <type_traits>
#include <utility>

#include <vms/detail/graph/bodies.hpp>
#include <vms/detail/graph/editing.hpp>
#include <vms/detail/graph/lane.hpp>
#include <vms/error.hpp>
#include <vms/wait_limit.hpp>

namespace vms {

struct node_attributes {
  /// Shown in errors and by to_dot. Default: "node N", counted from 0 in the order of adding.
  std::string name{};
  /// A hint to the scheduler. Higher is more urgent; among equals, a longer critical path is.
  int priority = 0;
  /// A hint to the scheduler: the NUMA node that holds its data.
  std::optional<int> home_node{};
  /// How many instances may be in the node at a time. Default: any number.
  std::optional<int> concurrency{};
  /// Whether instances pass it one at a time, in the order of their submission.
  bool ordered = false;
};

class graph;
template <class Signature>
class stream;

template <class Signature>
class graph_function;

/// A graph with its parameters and its result chosen. Call it, make a stream of it, or add it to
/// another graph. Copies share the graph, and keep it alive.
template <class Out, class... In>
class graph_function<Out(In...)> {
 public:
  /// Runs one instance, as graph::run does, and returns its result.
  Out operator()(In... arguments) const { return run_within(nullptr, std::move(arguments)...); }

  /// As graph::to_dot.
  [[nodiscard]] std::string to_dot() const { return detail::graphs::as_dot(*entry_->plan); }

  // With no move operations, it is never empty.
  graph_function(const graph_function&) = default;
  graph_function& operator=(const graph_function&) = default;
  ~graph_function() = default;

 private:
  friend class graph;
  friend class stream<Out(In...)>;

  friend struct detail::graphs::node_call;

  Out run_within(const wait_limit* limit, In... arguments) const {
    const auto site = std::source_location::current();
    detail::graphs::lane<In...> single(*entry_, 1, limit);
    single.start(true, nullptr, nullptr, site, std::move(arguments)...);
    const detail::graphs::outcome finished = single.collect(nullptr, site);
    if (!(*finished).whole && !(*finished).error) throw detail::graphs::cut_short{};
    return detail::graphs::take_result<Out>(*finished);
  }

  explicit graph_function(detail::graphs::entry_point entry)
      : entry_(std::make_shared<detail::graphs::entry_point>(std::move(entry))) {}

  std::shared_ptr<const detail::graphs::entry_point> entry_;
};

/// Nodes that run as tasks, each once its predecessors have finished. Any VP, task or thread may
/// use it: one at a time to build it, and any number to run it.
///
/// The functions that change it never block. They throw usage_error while it runs or has a stream,
/// and for a handle from another graph; a change that is refused leaves it as it was.
class graph {
  using mdf = detail::graphs::mdf;

 public:
  /// A handle to a node.
  class node {
   public:
    node() noexcept = default;
    friend bool operator==(const node&, const node&) = default;

   private:
    friend class graph;
    node(const mdf::plan* owner, mdf::index at) noexcept : owner_(owner), at_(at) {}

    const mdf::plan* owner_ = nullptr;
    mdf::index at_ = 0;
  };

  /// A handle to a node, and to the `T` that it gives in each instance.
  template <class T>
  class output : public node {
    friend class graph;
    mdf::index token_ = 0;
  };

  /// A handle to one input of a node.
  template <class T>
  class port {
    friend class graph;
    node node_;
    mdf::index port_ = 0;
  };

 private:
  template <class R>
  using handle = std::conditional_t<std::is_void_v<R>, node, output<R>>;

 public:
  /// A handle to a node that takes `In...` and whose inputs are left to `connect`.
  template <class R, class... In>
  class open_node : public handle<R> {
   public:
    template <std::size_t K = 0>
    [[nodiscard]] auto input() const noexcept {
      return port_of<std::tuple_element_t<K, std::tuple<In...>>>(*this, first_port_ + K);
    }

   private:
    friend class graph;
    mdf::index first_port_ = 0;
  };

  graph() noexcept = default;
  /// Handles follow the nodes. What is left is an empty graph.
  graph(graph&&) noexcept = default;
  graph& operator=(graph&&) noexcept = default;
  ~graph() = default;

  /// Adds a node that calls `fn` with the tokens of `sources`. It returns an `output` for what `fn`
  /// returns, or a `node` if that is void. If `fn` needs arguments and no source is given, it
  /// returns an `open_node`. Overlapping instances call the one `fn` at the same time.
  template <class F, class... In>
    requires(!std::same_as<std::remove_cvref_t<F>, graph>)
  auto add(const node_attributes& attributes, F&& fn, const output<In>&... sources) {
    return add_callable(&attributes, std::forward<F>(fn), sources...);
  }
  template <class F, class... In>
    requires(!std::same_as<std::remove_cvref_t<F>, graph> &&
             !std::same_as<std::remove_cvref_t<F>, node_attributes>)
  auto add(F&& fn, const output<In>&... sources) {
    return add_callable(nullptr, std::forward<F>(fn), sources...);
  }

  /// Adds a node that runs `inner`, which it keeps alive.
  template <class Graph>
    requires std::same_as<std::remove_reference_t<Graph>, graph>
  node add(const node_attributes& attributes, Graph&& inner) {
    return add(attributes, inner.procedure());
  }
  template <class Graph>
    requires std::same_as<std::remove_reference_t<Graph>, graph>
  node add(Graph&& inner) {
    return add(inner.procedure());
  }

  /// Adds a node as `add` does, whose `fn` returns an integer. Of the nodes that it precedes,
  /// counted from 0 in the order of those calls, only that one runs next, whatever else it waits
  /// for; none does if there is no such one. These edges may lead back, and so make loops.
  template <class... Arguments>
  node add_condition(Arguments&&... arguments) {
    return as_condition(add(std::forward<Arguments>(arguments)...));
  }

  /// Adds a node whose token is an argument of the instance. See `function`.
  template <class T>
  output<T> parameter(std::string name = {}) {
    mdf::plan& plan = editable();
    detail::graphs::make_room(plan.parameters, 1);
    const node_attributes attributes{.name = std::move(name)};
    const detail::graphs::wiring wires = next_wiring();
    const node added = append<T>(&attributes, nullptr, nullptr, {});
    plan.parameters.push_back(wires.first_token);
    return handle_to<T>(added, wires.first_token);
  }

  /// Adds a node that takes a pair, tuple or array apart. Returns a tuple of outputs.
  template <class Tuple>
  auto split(const output<Tuple>& source) {
    return split(source, std::make_index_sequence<std::tuple_size_v<Tuple>>{});
  }

  /// Makes `after` wait for `before`.
  VMS_API void precede(node before, node after);

  /// Feeds an input from an output. Throws usage_error if the input has a source already.
  template <class T>
  void connect(const output<T>& from, const port<T>& to) {
    connect(from, from.token_, to.node_, to.port_);
  }
  template <class T, class R>
  void connect(const output<T>& from, const open_node<R, T>& to) {
    connect(from, to.input());
  }

  /// The graph as a function of all its `parameters`, in this order, that gives `result`.
  template <class Out, class... In>
  [[nodiscard]] graph_function<Out(In...)> function(const output<Out>& result,
                                                    const output<In>&... parameters) {
    detail::graphs::entry_point entry = entry_for(token_of(result), parameters...);
    detail::graphs::keep_as_result(plan(), entry.result);
    return graph_function<Out(In...)>(std::move(entry));
  }
  /// The same, with no result.
  template <class... In>
  [[nodiscard]] graph_function<void(In...)> procedure(const output<In>&... parameters) {
    return graph_function<void(In...)>(entry_for(mdf::none, parameters...));
  }

  /// Runs one instance, and blocks until it has finished. A node that throws has its dependants
  /// skipped while the others run; then the error of the failed node that was added first is
  /// rethrown. Throws usage_error, and runs nothing, for a cycle or an unconnected input.
  void run(std::source_location site = std::source_location::current()) {
    run_within(nullptr, site);
  }
  /// The same, but once `limit` is reached no more nodes start, in nested graphs either. It still
  /// waits for those that have started, and returns whether all ran.
  [[nodiscard]] bool run(const wait_limit& limit,
                         std::source_location site = std::source_location::current()) {
    return run_within(&limit, site);
  }

  /// How many nodes it has.
  [[nodiscard]] std::size_t size() const noexcept {
    return plan_ != nullptr ? plan_->nodes.size() - mdf::first_user_node : 0;
  }

  /// The graph, with those nested in it, in Graphviz's DOT language. It need not be able to run.
  [[nodiscard]] VMS_API std::string to_dot() const;

 private:
  using body_pointer = decltype(mdf::node::code);

  VMS_API void connect(node from, mdf::index token, node to, mdf::index input);

  template <class Choice>
  node as_condition(const output<Choice>& added) {
    static_assert(std::is_integral_v<Choice> || std::is_enum_v<Choice>,
                  "a condition returns an integer");
    detail::graphs::make_condition(*plan_, added.at_, added.token_,
                                   [](mdf::instance& of, mdf::index token) {
                                     return static_cast<std::uint64_t>(of.tokens.at<Choice>(token));
                                   });
    return added;
  }

  mdf::plan& plan() {
    if (plan_ == nullptr) [[unlikely]] {
      make_plan();
    }
    return *plan_;
  }
  VMS_API void make_plan();

  mdf::plan& editable() {
    detail::graphs::unseal(plan());
    return *plan_;
  }

  mdf::index index_of(node given) {
    if (given.owner_ != &plan() || given.at_ >= plan_->nodes.size()) [[unlikely]] {
      refuse_handle();
    }
    return given.at_;
  }
  [[noreturn]] VMS_API static void refuse_handle();

  template <class T>
  mdf::index token_of(const output<T>& source) {
    index_of(source);
    return source.token_;
  }

  template <class T>
  static port<T> port_of(node owner, std::size_t at) noexcept {
    port<T> made;
    made.node_ = owner;
    made.port_ = static_cast<mdf::index>(at);
    return made;
  }

  template <class R>
  static handle<R> handle_to(node added, [[maybe_unused]] std::size_t token) noexcept {
    handle<R> made;
    static_cast<node&>(made) = added;
    if constexpr (!std::is_void_v<R>) made.token_ = static_cast<mdf::index>(token);
    return made;
  }

  detail::graphs::wiring next_wiring() {
    return {static_cast<mdf::index>(plan().ports.size()),
            static_cast<mdf::index>(plan().tokens.size())};
  }

  template <class... In>
  detail::graphs::entry_point entry_for(mdf::index result, const output<In>&... parameters) {
    plan();
    detail::graphs::entry_point entry{plan_, result, {token_of(parameters)...}};
    detail::graphs::require_parameters(*plan_, entry.parameters);
    return entry;
  }

  template <class Body, class... Args>
  body_pointer make_body(Args&&... arguments) {
    void* const room = editable().bodies.allocate(sizeof(Body), alignof(Body));
    return body_pointer(::new (room) Body(std::forward<Args>(arguments)..., next_wiring()));
  }

  template <class F>
  static std::shared_ptr<mdf::plan> plan_behind(const F& /*fn*/) noexcept {
    return nullptr;
  }
  template <class Signature>
  static std::shared_ptr<mdf::plan> plan_behind(const graph_function<Signature>& fn) noexcept {
    return fn.entry_->plan;
  }

  template <class F, class... In>
  auto add_callable(const node_attributes* attributes, F&& fn, const output<In>&... sources) {
    using closure = std::decay_t<F>;
    if constexpr (std::invocable<closure&, In...>) {
      return add_wired<In...>(attributes, std::forward<F>(fn), {token_of(sources)...},
                              std::index_sequence_for<In...>{});
    } else {
      static_assert(sizeof...(In) == 0, "the callable does not take the tokens of these sources");
      static_assert(detail::graphs::has_signature<closure>,
                    "a generic callable needs its sources in add");
      return add_open(attributes, std::forward<F>(fn),
                      std::type_identity<detail::graphs::parameter_list<closure>>{});
    }
  }

  template <class F, class... Declared>
  auto add_open(const node_attributes* attributes, F&& fn,
                std::type_identity<std::tuple<Declared...>> /*parameters*/) {
    using result = detail::graphs::node_result<std::decay_t<F>, std::remove_cvref_t<Declared>...>;
    std::array<mdf::index, sizeof...(Declared)> unconnected{};
    unconnected.fill(mdf::none);
    open_node<result, std::remove_cvref_t<Declared>...> made;
    made.first_port_ = next_wiring().first_port;
    static_cast<handle<result>&>(made) = add_wired<std::remove_cvref_t<Declared>...>(
        attributes, std::forward<F>(fn), unconnected, std::index_sequence_for<Declared...>{});
    return made;
  }

  template <class... In, class F, std::size_t... K>
  auto add_wired(const node_attributes* attributes, F&& fn,
                 [[maybe_unused]] const std::array<mdf::index, sizeof...(In)>& tokens,
                 std::index_sequence<K...> /*positions*/) {
    using closure = std::decay_t<F>;
    using result = detail::graphs::node_result<closure, In...>;
    using body = std::conditional_t<std::is_void_v<result> && sizeof...(In) == 0,
                                    detail::graphs::plain_body<closure>,
                                    detail::graphs::typed_body<closure, In...>>;
    const std::array<detail::graphs::input, sizeof...(In)> inputs{
        detail::graphs::input{tokens[K], !detail::graphs::borrows<closure, K>()}...};
    const detail::graphs::wiring wires = next_wiring();
    std::shared_ptr<mdf::plan> nested = plan_behind(fn);
    body_pointer code = make_body<body>(std::forward<F>(fn));
    if constexpr (std::is_void_v<result>) {
      return append<>(attributes, std::move(nested), std::move(code), inputs);
    } else {
      return handle_to<result>(
          append<result>(attributes, std::move(nested), std::move(code), inputs),
          wires.first_token);
    }
  }

  template <class Tuple, std::size_t... K>
  auto split(const output<Tuple>& source, std::index_sequence<K...> /*positions*/) {
    const std::array inputs{detail::graphs::input{token_of(source), true}};
    const detail::graphs::wiring wires = next_wiring();
    const node_attributes attributes{.name = "split"};
    const node added = append<std::remove_cvref_t<std::tuple_element_t<K, Tuple>>...>(
        &attributes, nullptr, make_body<detail::graphs::split_body<Tuple>>(), inputs);
    return std::make_tuple(handle_to<std::remove_cvref_t<std::tuple_element_t<K, Tuple>>>(
        added, wires.first_token + K)...);
  }

  /// Everything that can fail comes before the first change.
  template <class... Out>
  node append(const node_attributes* attributes, std::shared_ptr<mdf::plan> nested,
              body_pointer code, std::span<const detail::graphs::input> inputs) {
    mdf::plan& plan = *plan_;
    const auto at = static_cast<mdf::index>(plan.nodes.size());
    detail::graphs::make_room(plan.nodes, 1);
    if (!inputs.empty()) detail::graphs::prepare_inputs(plan, inputs);
    if constexpr (sizeof...(Out) != 0) {
      detail::graphs::make_room(plan.tokens, sizeof...(Out));
      plan.layout.reserve(plan.tokens.capacity());
    }
    const bool plain = attributes == nullptr && nested == nullptr;
    const mdf::index extra = plain ? mdf::none : add_extras(attributes, std::move(nested));

    plan.nodes.push_back({std::move(code), extra});
    (plan.layout.add<Out>(), ...);
    (plan.tokens.push_back({at, detail::graphs::can_copy<Out>()}), ...);
    detail::graphs::add_inputs(plan, at, inputs);
    return {&plan, at};
  }

  VMS_API mdf::index add_extras(const node_attributes* given, std::shared_ptr<mdf::plan> nested);

  VMS_API bool run_within(const wait_limit* limit, std::source_location site);

  std::shared_ptr<mdf::plan> plan_;
};

}  // namespace vms
