// A stream of overlapping instances of one graph.
#pragma once

#include <cstddef>
#include <exception>
#include <memory>
#include <optional>
#include <source_location>
#include <type_traits>
#include <utility>

#include <vms/future.hpp>
#include <vms/graph.hpp>
#include <vms/runtime.hpp>
#include <vms/wait_limit.hpp>

namespace vms {

namespace detail::graphs {

template <class Out>
struct promised_result final : mdf::recipient, plugin::pooled {
  void deliver(mdf::instance& finished) noexcept override {
    try {
      if constexpr (std::is_void_v<Out>) {
        take_result<void>(finished);
        result.set_value();
      } else {
        result.set_value(take_result<Out>(finished));
      }
    } catch (...) {
      result.set_exception(std::current_exception());
    }
    if constexpr (!std::is_void_v<Out>) finished.tokens.drop(finished.stream->result);
  }

  promise<Out> result;
};

}  // namespace detail::graphs

/// Runs an instance of a graph for each set of arguments that it is given. Instances overlap, up to
/// a window, and one that fails leaves the others alone. Any number of VPs, tasks and threads may
/// use it at once. A wait that nothing can end throws deadlock_error.
template <class Out, class... In>
class stream<Out(In...)> {
 public:
  /// The graph cannot be changed while the stream lives. Default window: four for each core. Throws
  /// usage_error for a cycle, an unconnected input, or a window below 1.
  explicit stream(const graph_function<Out(In...)>& fn, std::optional<int> window = {})
      : entry_(fn.entry_), lane_(*entry_, places_for(window)) {}
  stream(const stream&) = delete;
  stream& operator=(const stream&) = delete;
  /// Waits for every instance. An error that `pop` or `wait` did not deliver is thrown by the
  /// enclosing run.
  ~stream() = default;

  /// Blocks while the window is full, then starts an instance, which leaves the window when it
  /// finishes. Throws usage_error if the stream is closed.
  [[nodiscard]] future<Out> submit(In... arguments,
                                   std::source_location site = std::source_location::current()) {
    future<Out> result = submit_within(nullptr, site, std::move(arguments)...);
    if (!result.valid()) throw usage_error("stream::submit was called on a stream that is closed");
    return result;
  }
  /// The same, but if `limit` comes first or the stream is closed, it leaves the arguments as they
  /// are and returns a future that is not valid.
  [[nodiscard]] future<Out> submit(In&&... arguments, const wait_limit& limit,
                                   std::source_location site = std::source_location::current()) {
    return submit_within(&limit, site, std::move(arguments)...);
  }
  [[nodiscard]] future<Out> submit(const In&... arguments, const wait_limit& limit,
                                   std::source_location site = std::source_location::current())
    requires(sizeof...(In) != 0)
  {
    return submit_within(&limit, site, arguments...);
  }

  /// Blocks while the window is full, then starts an instance, which stays in the window until
  /// `pop` takes its result. If there is no result it just leaves, and `wait` delivers its error.
  /// Returns false if the stream is closed.
  bool push(In... arguments, std::source_location site = std::source_location::current()) {
    return lane_.start(has_result, nullptr, nullptr, site, std::move(arguments)...);
  }
  /// The same, and false if `limit` comes first. The arguments are then left as they are.
  [[nodiscard]] bool push(In&&... arguments, const wait_limit& limit,
                          std::source_location site = std::source_location::current()) {
    return lane_.start(has_result, nullptr, &limit, site, std::move(arguments)...);
  }
  [[nodiscard]] bool push(const In&... arguments, const wait_limit& limit,
                          std::source_location site = std::source_location::current())
    requires(sizeof...(In) != 0)
  {
    return lane_.start(has_result, nullptr, &limit, site, arguments...);
  }

  /// Blocks until the oldest pushed instance has finished, and returns its result or rethrows its
  /// error. Empty once the stream is closed and every result has been taken.
  auto pop(std::source_location site = std::source_location::current()) {
    return pop_within(nullptr, site);
  }
  /// The same, and empty if `limit` comes first.
  auto pop(const wait_limit& limit, std::source_location site = std::source_location::current()) {
    return pop_within(&limit, site);
  }

  /// Blocks until no instance runs. Of the pushed instances with no result that have failed since
  /// the last call, it rethrows the error of the oldest.
  void wait(std::source_location site = std::source_location::current()) {
    lane_.drain(nullptr, site);
  }
  /// The same, but returns false if `limit` comes first.
  [[nodiscard]] bool wait(const wait_limit& limit,
                          std::source_location site = std::source_location::current()) {
    return lane_.drain(&limit, site);
  }

  /// Refuses further instances, those that wait for the window too. The others run on. Never
  /// blocks.
  void close() { lane_.end(); }

 private:
  static constexpr bool has_result = !std::is_void_v<Out>;

  static std::size_t places_for(std::optional<int> window) {
    const int places = window ? *window : 4 * core_count();
    if (places < 1) {
      throw usage_error("a stream's window is " + std::to_string(places) +
                        "; it must be at least 1");
    }
    return static_cast<std::size_t>(places);
  }

  template <class... Given>
  future<Out> submit_within(const wait_limit* limit, std::source_location site,
                            Given&&... arguments) {
    auto receiver = std::make_unique<detail::graphs::promised_result<Out>>();
    future<Out> result = receiver->result.get_future();
    if (!lane_.start(false, std::move(receiver), limit, site, std::forward<Given>(arguments)...)) {
      return {};
    }
    return result;
  }

  auto pop_within(const wait_limit* limit, std::source_location site) {
    static_assert(has_result, "this stream has no results to pop; use wait");
    std::optional<Out> result;
    if (const detail::graphs::outcome finished = lane_.collect(limit, site)) {
      result.emplace(detail::graphs::take_result<Out>(*finished));
    }
    return result;
  }

  std::shared_ptr<const detail::graphs::entry_point> entry_;
  detail::graphs::lane<In...> lane_;
};

template <class Signature>
stream(const graph_function<Signature>&, std::optional<int> = {}) -> stream<Signature>;

}  // namespace vms
