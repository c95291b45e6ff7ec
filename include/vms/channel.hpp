#pragma once

#include <concepts>
#include <cstddef>
#include <cstdint>
#include <memory>
#include <optional>
#include <source_location>
#include <string>
#include <utility>

#include <vms/detail/cargo.hpp>
#include <vms/error.hpp>
#include <vms/plugin/interfaces/message.hpp>
#include <vms/wait_limit.hpp>

namespace vms {

namespace detail {
class select_access;
}  // namespace detail

/// How a send or a receive ended. One that may not wait, and would have to, is `timed_out`.
enum class channel_status { done, closed, timed_out, stopped };

/// What a receive that may give up returns. It has a value exactly when the status is `done`.
template <class T>
struct channel_result {
  channel_status status;
  std::optional<T> value;
};

/// A first-in, first-out queue between any number of VPs, tasks and plain threads.
///
/// A value arrives exactly when its send reports success, and a send that fails does not move from
/// its argument. A wait that nothing can end throws deadlock_error.
template <class T>
class channel {
  static_assert(std::is_object_v<T> && !std::is_const_v<T>, "a channel holds plain values");
  using interface = plugin::message_interface;
  using allocator = std::allocator<detail::cargo<T>>;

 public:
  using value_type = T;

  /// Holds up to `capacity` values; with 0, a send waits for its receive. Throws usage_error for a
  /// capacity that no memory could hold, and std::bad_alloc.
  explicit channel(std::size_t capacity = 0) {
    if (capacity > PTRDIFF_MAX / sizeof(detail::cargo<T>)) {
      throw usage_error("a channel cannot hold " + std::to_string(capacity) +
                        " values; was the capacity negative?");
    }
    state_.type = detail::cargo_type<T>;
    state_.capacity = capacity;
    if (capacity != 0) state_.ring = reinterpret_cast<std::byte*>(allocator().allocate(capacity));
  }
  channel(const channel&) = delete;
  channel& operator=(const channel&) = delete;
  /// Destroys the values that are left. Nobody may be waiting, unless it has been closed.
  ~channel() {
    if (std::atomic_ref(state_.lock).load(std::memory_order_acquire) % 2 != 0) [[unlikely]] {
      detail::await_unlocked(state_);
    }
    if (state_.ring == nullptr) return;
    for (std::size_t left = 0; left < state_.count; ++left) state_.type.destroy(state_.place(left));
    allocator().deallocate(reinterpret_cast<detail::cargo<T>*>(state_.ring), state_.capacity);
  }

  /// Blocks until the value is received or buffered. Returns false if the channel is closed first.
  template <std::convertible_to<T> Source = T>
  [[gnu::always_inline]] bool send(Source&& value,
                                   std::source_location site = std::source_location::current()) {
    detail::outgoing<T, Source> sent(std::forward<Source>(value));
    return transfer<interface::channel_send>(sent.address(), true, site) == channel_status::done;
  }
  /// The same, but gives up at `limit`.
  template <std::convertible_to<T> Source = T>
  [[nodiscard]] channel_status send(Source&& value, const wait_limit& limit,
                                    std::source_location site = std::source_location::current()) {
    detail::outgoing<T, Source> sent(std::forward<Source>(value));
    return transfer<interface::channel_send>(sent.address(), limit, site);
  }
  /// The same, but never blocks.
  template <std::convertible_to<T> Source = T>
  [[nodiscard]] channel_status try_send(
      Source&& value, std::source_location site = std::source_location::current()) {
    detail::outgoing<T, Source> sent(std::forward<Source>(value));
    return transfer<interface::channel_send>(sent.address(), false, site);
  }

  /// Blocks until there is a value. Returns nothing once the channel is closed and drained.
  [[gnu::always_inline]] std::optional<T> receive(
      std::source_location site = std::source_location::current()) {
    detail::incoming<T> room;
    if (transfer<interface::channel_receive>(room.address(), true, site) != channel_status::done) {
      return std::nullopt;
    }
    return room.template take<std::optional<T>>();
  }
  /// The same, but gives up at `limit`.
  [[nodiscard]] channel_result<T> receive(
      const wait_limit& limit, std::source_location site = std::source_location::current()) {
    detail::incoming<T> room;
    return result(transfer<interface::channel_receive>(room.address(), limit, site), room);
  }
  /// The same, but never blocks.
  [[nodiscard]] channel_result<T> try_receive(
      std::source_location site = std::source_location::current()) {
    detail::incoming<T> room;
    return result(transfer<interface::channel_receive>(room.address(), false, site), room);
  }

  /// Fails every waiting and later send. Buffered values can still be received. Never blocks, and
  /// does nothing the second time.
  void close(std::source_location site = std::source_location::current()) {
    plugin::call<interface>(state_, interface::channel_close{}, site);
  }

  [[nodiscard]] std::size_t capacity() const noexcept { return state_.capacity; }

 private:
  friend detail::select_access;

  static channel_status status_of(interface::outcome result) noexcept {
    if (result == interface::outcome::moved) return channel_status::done;
    return result == interface::outcome::closed ? channel_status::closed
                                                : channel_status::timed_out;
  }

  static channel_result<T> result(channel_status status, detail::incoming<T>& room) {
    if (status != channel_status::done) return {status, std::nullopt};
    return {status, room.template take<std::optional<T>>()};
  }

  // Inlined, because a return after a context switch is mispredicted.
  template <class Request>
  [[gnu::always_inline]] channel_status transfer(void* value, bool may_wait,
                                                 std::source_location site) {
    if (may_wait) plugin::give_way();
    Request request;
    request.value = value;
    request.may_wait = may_wait;
    plugin::call<interface>(state_, request, site);
    return status_of(request.result);
  }

  template <class Request>
  channel_status transfer(void* value, const wait_limit& limit, std::source_location site) {
    Request request;
    request.value = value;
    const wait_status ended = plugin::call<interface>(state_, request, limit, site);
    return ended == wait_status::stopped ? channel_status::stopped : status_of(request.result);
  }

  interface::channel state_;
};

}  // namespace vms
