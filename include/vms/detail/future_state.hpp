// What a future shares with the promise or the async call that fills it.
#pragma once

#include <cstddef>
#include <exception>
#include <functional>
#include <memory>
#include <optional>
#include <type_traits>
#include <utility>

#include <vms/plugin/interfaces/future.hpp>
#include <vms/plugin/pool.hpp>
#include <vms/plugin/task.hpp>

namespace vms::detail {

template <class T>
struct pool_allocator {
  using value_type = T;

  pool_allocator() = default;
  template <class Other>
  pool_allocator(const pool_allocator<Other>& /*other*/) noexcept {}

  T* allocate(std::size_t count) { return static_cast<T*>(plugin::allocate(count * sizeof(T))); }
  void deallocate(T* block, std::size_t count) noexcept {
    plugin::deallocate(block, count * sizeof(T));
  }
  friend bool operator==(pool_allocator, pool_allocator) noexcept { return true; }
};

template <class T, class... Args>
std::shared_ptr<T> make_pooled(Args&&... args) {
  if constexpr (alignof(T) > alignof(std::max_align_t)) {
    return std::make_shared<T>(std::forward<Args>(args)...);
  } else {
    return std::allocate_shared<T>(pool_allocator<T>(), std::forward<Args>(args)...);
  }
}

/// The producer owns `value` and `error` until it publishes them, and the future from then on.
template <class T>
struct future_state : plugin::future_interface::state {
  struct nothing {};
  using stored =
      std::conditional_t<std::is_reference_v<T>, std::reference_wrapper<std::remove_reference_t<T>>,
                         std::conditional_t<std::is_void_v<T>, nothing, std::remove_cv_t<T>>>;

  void publish() {
    plugin::future_interface::publish request;
    plugin::call<plugin::future_interface>(*this, request);
  }

  std::optional<stored> value;
  std::exception_ptr error;
  plugin::fast_word claimed;  // Nonzero once a setter of the promise has won.
  bool from_async = false;
};

template <class T, class Closure>
class async_call : public future_state<T>, public plugin::task<async_call<T, Closure>> {
 public:
  explicit async_call(Closure&& closure) : closure_(std::move(closure)) { this->from_async = true; }

  static std::shared_ptr<future_state<T>> start(Closure&& closure) {
    auto call = make_pooled<async_call>(std::move(closure));
    call->self_ = call;
    try {
      plugin::future_interface::start request{{}, call.get()};
      plugin::call<plugin::future_interface>(*call, request);
    } catch (...) {
      call->self_.reset();
      throw;
    }
    return call;
  }

  void execute() noexcept {
    try {
      if constexpr (std::is_void_v<T>) {
        (*closure_)();
        this->value.emplace();
      } else {
        this->value.emplace((*closure_)());
      }
    } catch (...) {
      this->error = std::current_exception();
    }
    finish();
  }

  void abandon(std::exception_ptr&& cause) noexcept {
    this->error = std::move(cause);
    finish();
  }

 private:
  void finish() noexcept {
    closure_.reset();
    // The future may see the result and let go while the request still uses this object.
    const std::shared_ptr<async_call> self = std::move(self_);
    this->publish();
  }

  std::optional<Closure> closure_;
  std::shared_ptr<async_call> self_;
};

}  // namespace vms::detail
