// Transparent dataflow: calls are written in sequence, and run by their data dependences.
#pragma once

#include <atomic>
#include <concepts>
#include <cstddef>
#include <cstdint>
#include <deque>
#include <exception>
#include <functional>
#include <memory>
#include <source_location>
#include <tuple>
#include <type_traits>
#include <utility>

#include <vms/detail/flow_arguments.hpp>
#include <vms/error.hpp>
#include <vms/flow/access.hpp>
#include <vms/flow/var.hpp>
#include <vms/plugin/interfaces/flow.hpp>
#include <vms/wait_limit.hpp>

namespace vms {

namespace detail {

/// What a loop's guard throws at the exit, and so what the dropped calls fail with.
struct VMS_API loop_exit : usage_error {
  explicit loop_exit(flow_api::loop_id exited)
      : usage_error(
            "a vms::var was computed past the exit of a speculative loop, and dropped; pass it to "
            "flow::speculate as a carried variable"),
        loop(exited) {}
  flow_api::loop_id loop;
};

}  // namespace detail

/// A sequential program whose calls run in parallel as far as their dependences allow. One VP, task
/// or thread at a time writes it. A call may block, and may make a flow of its own.
///
/// `call`, `task` and `ordered` take a function and then any number of these:
///  - a `var<T>`, which the function gets as a `const T&` (a `var<void>` only orders it);
///  - a range of vars, which it gets as a `std::span<const var<T>>` of ready ones;
///  - `in(x)`, `out(x)` or `inout(x)`, or a range of those, for data that it reaches by itself;
///  - `on_node(n)`, the home of the call and its result.
///
/// They block while the window is full, and throw usage_error for a var with no value or a node
/// that the machine lacks. A call is skipped if a var that it reads, or the last call that wrote
/// data that it names, failed or was skipped.
class flow {
 public:
  static constexpr std::size_t default_window = 1024;

  flow(std::source_location site = std::source_location::current()) : flow(default_window, site) {}
  /// With `window` calls unfinished, the next submission blocks until half of them have ended.
  /// Throws usage_error unless it is from 1 to 2^30.
  VMS_API explicit flow(std::size_t window,
                        std::source_location site = std::source_location::current());
  flow(const flow&) = delete;
  flow& operator=(const flow&) = delete;

  /// Blocks until all calls have ended. If `wait` would have thrown an error that no `get` has
  /// thrown either, the enclosing vms::run throws it.
  VMS_API ~flow();

  /// Submits a call, and returns the version that it will compute.
  template <class F, detail::flow_argument... Arguments>
  var<detail::flow_result<F, Arguments...>> call(F&& fn, const Arguments&... arguments) {
    return submit(bind<true>(std::forward<F>(fn), arguments...));
  }

  /// Submits a call for its effects on data in place.
  template <class F, detail::flow_argument... Arguments>
  void task(F&& fn, const Arguments&... arguments) {
    submit(bind<false>(std::forward<F>(fn), arguments...));
  }

  /// Submits a call that runs after all earlier calls have ended, and only if none of them failed:
  /// what these calls print is what the sequential program prints. Returns a var unless `fn`
  /// returns nothing.
  template <class F, detail::flow_argument... Arguments>
  auto ordered(F&& fn, const Arguments&... arguments) {
    constexpr bool has_result = !std::is_void_v<detail::flow_result<F, Arguments...>>;
    auto made = bind<has_result>(std::forward<F>(fn), arguments...);
    made->ordered = true;
    return submit(std::move(made));
  }

  /// Does what `while (body().get()) {}` does, but calls `body` for up to `ahead` more iterations
  /// than are known to be needed. Blocks until the exit is known, and returns how many iterations
  /// count. Throws what a condition, or `body` in an iteration that counts, threw.
  ///
  /// Calls past the exit are dropped with their errors. Those that are ordered or name data in
  /// place never start early. `carried` are the copyable variables that `body` assigns to: they
  /// are left as the last iteration that counts left them.
  template <class Body, std::copyable... Carried>
    requires std::convertible_to<std::invoke_result_t<Body&>, var<bool>>
  std::size_t speculate(std::size_t ahead, Body&& body, Carried&... carried) {
    open_loop loop(*this);
    std::deque<std::pair<var<void>, std::tuple<Carried...>>> undecided;
    std::exception_ptr thrown;
    std::size_t iterations = 0;
    while (!thrown || !undecided.empty()) {
      if (undecided.empty() ||
          (!thrown && undecided.size() <= ahead && !undecided.front().first.ready())) {
        try {
          var<void> goes_on = guard(loop.id, std::invoke(body));
          undecided.emplace_back(std::move(goes_on), std::tuple<Carried...>(carried...));
        } catch (...) {
          thrown = std::current_exception();
        }
        continue;
      }
      ++iterations;
      undecided.front().first.wait(site_);
      try {
        undecided.front().first.get();
      } catch (...) {
        loop.guard_failed = true;
        std::tie(carried...) = std::move(undecided.front().second);
        loop.rethrow_unless_exit();
        return iterations;
      }
      undecided.pop_front();
    }
    std::rethrow_exception(thrown);
  }

  /// Blocks until all calls have ended, then throws the error that comes first in program order.
  /// Either way the flow can be used again.
  VMS_API void wait(std::source_location site = std::source_location::current());
  /// The same, but returns false if `limit` comes first. The calls go on.
  [[nodiscard]] VMS_API bool wait(const wait_limit& limit,
                                  std::source_location site = std::source_location::current());

  /// Blocks until the next submission would not. Returns false if `limit` comes first.
  [[nodiscard]] VMS_API bool wait_for_room(
      const wait_limit& limit, std::source_location site = std::source_location::current());

  /// Whether the sequential program would have stopped by now with the error that `wait` will
  /// throw. It lets an endless producer stop too. Never blocks.
  [[nodiscard]] VMS_API bool failed();

 private:
  using api = detail::flow_api;

  struct open_loop {
    explicit open_loop(flow& in) noexcept : owner(&in), id(api::loop_id{++in.loops_}) {}
    open_loop(const open_loop&) = delete;
    open_loop& operator=(const open_loop&) = delete;
    VMS_API ~open_loop();

    void rethrow_unless_exit() const {
      try {
        throw;
      } catch (const detail::loop_exit& exit) {
        if (exit.loop != id) throw;
      }
    }

    flow* owner;
    api::loop_id id;
    bool guard_failed = false;
  };

  template <bool HasResult, class F, class... Arguments>
  std::unique_ptr<detail::bound_call<HasResult, std::decay_t<F>, Arguments...>> bind(
      F&& fn, const Arguments&... arguments) {
    return std::make_unique<detail::bound_call<HasResult, std::decay_t<F>, Arguments...>>(
        state_, std::forward<F>(fn), arguments...);
  }

  template <bool HasResult, class... Rest>
  auto submit(std::unique_ptr<detail::bound_call<HasResult, Rest...>> made) {
    plugin::give_way();
    [[maybe_unused]] auto result = made->result();
    if (!add_to_batch(*made)) send(*made);
    std::ignore = made.release();  // It frees itself when it has run.
    if constexpr (HasResult) return result;
  }

  bool add_to_batch(api::call& added) noexcept {
    const api::batch seen = api::batch::of(state_.batched.value());
    // Only a handler can check a home.
    if (seen.room == 0 || added.hints.home_node != VMS_NONE) return false;
    added.earlier = seen.newest;
    return plugin::fast_path_enabled<api>() &&
           state_.batched.try_change(seen.word(), api::batch{&added, seen.room - 1}.word());
  }

  VMS_API void send(api::call& added);

  void note_use() noexcept;

  VMS_API var<void> guard(api::loop_id loop, const var<bool>& condition);

  void conclude(const api::wait& request, std::uint64_t uses_before);

  api::state state_;
  detail::flow_starter starter_{state_};
  std::source_location site_;
  std::uint64_t loops_ = 0;
  // While these are equal, the destructor sends no request, which could start a runtime. They are
  // counts because another VP may wait while the writer submits.
  std::atomic<std::uint64_t> uses_{0};
  std::atomic<std::uint64_t> uses_awaited_{0};
};

}  // namespace vms
