#pragma once

#include <chrono>
#include <concepts>
#include <exception>
#include <functional>
#include <future>
#include <memory>
#include <source_location>
#include <type_traits>
#include <utility>

#include <vms/detail/future_state.hpp>
#include <vms/wait_limit.hpp>

namespace vms {

/// Like std::future. Callable from VPs, tasks and plain threads. Each wait blocks until the result
/// is there, and throws usage_error if the future is not valid, and deadlock_error.
template <class T>
class future {
 public:
  future() noexcept = default;
  /// For promise and async.
  explicit future(std::shared_ptr<detail::future_state<T>> state) noexcept
      : state_(std::move(state)) {}
  future(future&&) noexcept = default;
  future& operator=(future&& other) noexcept {
    future old(std::move(other));
    state_.swap(old.state_);
    return *this;
  }
  /// Blocks until its async call, if it has one, has ended. An exception that ended the call, and
  /// that `get` did not deliver, is thrown by the enclosing run.
  ~future() {
    if (state_ == nullptr || !state_->from_async) return;
    if (state_->ready.value() == 0) {
      interface::outlast request;
      plugin::call<interface>(*state_, request);
    }
    state_->value.reset();
    if (state_->error) plugin::report_unobserved(std::exchange(state_->error, nullptr));
  }

  [[nodiscard]] bool valid() const noexcept { return state_ != nullptr; }

  /// Waits, and returns the value or throws the exception. The future is then no longer valid.
  T get(std::source_location site = std::source_location::current()) {
    wait(site);
    const future spent(std::move(*this));
    if (spent.state_->error) std::rethrow_exception(std::exchange(spent.state_->error, nullptr));
    if constexpr (std::is_reference_v<T>) {
      return spent.state_->value->get();
    } else if constexpr (!std::is_void_v<T>) {
      return std::move(*spent.state_->value);
    }
  }

  void wait(std::source_location site = std::source_location::current()) const {
    plugin::give_way();
    if (is_ready()) return;
    interface::wait request;
    plugin::call<interface>(*state_, request, site);
  }

  /// Returns false if `limit` comes first.
  [[nodiscard]] bool wait(const wait_limit& limit,
                          std::source_location site = std::source_location::current()) const {
    plugin::give_way();
    interface::wait request;
    return is_ready() ||
           plugin::call<interface>(*state_, request, limit, site) == wait_status::done;
  }

  template <class Rep, class Period>
  std::future_status wait_for(std::chrono::duration<Rep, Period> delay,
                              std::source_location site = std::source_location::current()) const {
    return wait(delay, site) ? std::future_status::ready : std::future_status::timeout;
  }

  template <class Clock, class Duration>
  std::future_status wait_until(std::chrono::time_point<Clock, Duration> time,
                                std::source_location site = std::source_location::current()) const {
    return wait(time, site) ? std::future_status::ready : std::future_status::timeout;
  }

 private:
  using interface = plugin::future_interface;

  [[nodiscard]] bool is_ready() const {
    if (state_ == nullptr) {
      throw usage_error("this future has no result: it is empty, moved from, or get() took it");
    }
    return state_->ready.value() != 0;
  }

  std::shared_ptr<detail::future_state<T>> state_;
};

/// Like std::promise. Callable from VPs, tasks and plain threads, and never blocks. Of several
/// setters, at once or not, all but the first throw usage_error, as does any use after a move.
template <class T>
class promise {
  using state = detail::future_state<T>;

 public:
  promise() : state_(detail::make_pooled<state>()) {}
  promise(promise&&) noexcept = default;
  promise& operator=(promise&& other) noexcept {
    promise old(std::move(other));
    state_.swap(old.state_);
    std::swap(retrieved_, old.retrieved_);
    return *this;
  }
  /// If no result was set, the future gets a usage_error.
  ~promise() {
    if (state_.use_count() < 2 || state_->claimed.value() != 0) return;
    set_exception(std::make_exception_ptr(
        usage_error("broken promise: it was destroyed with no value or exception set")));
  }

  /// Throws usage_error the second time.
  [[nodiscard]] future<T> get_future() {
    std::shared_ptr<state> shared = share();
    if (std::exchange(retrieved_, true)) {
      throw usage_error("promise::get_future was called twice; a promise has one future");
    }
    return future<T>(std::move(shared));
  }

  void set_value()
    requires std::is_void_v<T>
  {
    settle([](state& shared) { shared.value.emplace(); });
  }
  template <std::convertible_to<typename state::stored> Value = typename state::stored>
  void set_value(Value&& value) {
    settle([&](state& shared) { shared.value.emplace(std::forward<Value>(value)); });
  }
  void set_exception(std::exception_ptr error) {
    if (!error) throw usage_error("promise::set_exception was given no exception");
    settle([&](state& shared) { shared.error.swap(error); });
  }

 private:
  [[nodiscard]] std::shared_ptr<state> share() const {
    if (state_ == nullptr) throw usage_error("this promise was moved from");
    return state_;
  }

  template <class Store>
  void settle(Store store) {
    // Whoever sees the result may destroy both the future and this promise.
    const std::shared_ptr<state> shared = share();
    if (!shared->claimed.try_change(0, 1)) {
      throw usage_error("this promise already has a result; it can be set once");
    }
    try {
      store(*shared);
    } catch (...) {
      shared->claimed.try_change(1, 0);
      throw;
    }
    shared->publish();
  }

  std::shared_ptr<state> state_;
  bool retrieved_ = false;
};

/// Calls `fn` with copies of the arguments, as a task, which may block. Never blocks itself.
/// Callable from VPs, tasks and plain threads.
template <class F, class... Args>
  requires std::invocable<std::decay_t<F>, std::decay_t<Args>...>
[[nodiscard]] auto async(F&& fn, Args&&... args) {
  using result = std::invoke_result_t<std::decay_t<F>, std::decay_t<Args>...>;
  auto bound = [fn = std::forward<F>(fn), ... args = std::forward<Args>(args)]() mutable -> result {
    return std::invoke(std::move(fn), std::move(args)...);
  };
  return future<result>(detail::async_call<result, decltype(bound)>::start(std::move(bound)));
}

}  // namespace vms
