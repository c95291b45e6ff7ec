// The two ends of a value that a handler moves from one VP to another.
#pragma once

#include <array>
#include <cstddef>
#include <memory>
#include <new>
#include <type_traits>
#include <utility>

#include <vms/plugin/interfaces/message.hpp>

namespace vms::detail {

/// A handler may run no user code but a noexcept move, so other types travel as a copy in a box.
template <class T>
inline constexpr bool travels_boxed = !std::is_nothrow_move_constructible_v<T>;

template <class T>
using cargo = std::conditional_t<travels_boxed<T>, std::unique_ptr<T>, T>;

template <class T>
inline constexpr plugin::message_interface::value_type cargo_type{
    sizeof(cargo<T>),
    [](void* room, void* value) noexcept {
      ::new (room) cargo<T>(std::move(*static_cast<cargo<T>*>(value)));
    },
    [](void* value) noexcept { std::destroy_at(static_cast<cargo<T>*>(value)); }};

/// A `T` to send, made from an argument of type `Source&&`. An rvalue `T` stays where it is until a
/// handler moves it, so a send that fails leaves it whole.
template <class T, class Source>
class outgoing {
  static constexpr bool in_place = std::is_same_v<Source, T> && !travels_boxed<T>;
  static_assert(!travels_boxed<T> || std::is_copy_constructible_v<T>,
                "a value that is sent needs a noexcept move constructor or a copy constructor");

 public:
  explicit outgoing(Source&& source) : held_(hold(std::forward<Source>(source))) {}

  [[nodiscard]] void* address() noexcept { return std::addressof(held_); }

 private:
  using holder = std::conditional_t<in_place, T&, cargo<T>>;

  static holder hold(Source&& source) {
    if constexpr (in_place) {
      return static_cast<T&>(source);
    } else if constexpr (!travels_boxed<T>) {
      return std::forward<Source>(source);
    } else if constexpr (std::is_same_v<Source, T>) {
      return std::make_unique<T>(std::as_const(source));
    } else {
      return std::make_unique<T>(std::forward<Source>(source));
    }
  }

  holder held_;
};

/// Room for a `T` that a handler delivers.
template <class T>
class incoming {
 public:
  incoming() noexcept {}  // NOLINT(modernize-use-equals-default): leaves the room uninitialised.

  [[nodiscard]] void* address() noexcept { return room_.data(); }

  /// Makes a `Result` from the value, and ends it. Call it once for each delivery.
  template <class Result = T>
  [[nodiscard]] Result take() {
    const auto destroy = [](cargo<T>* value) { std::destroy_at(value); };
    const std::unique_ptr<cargo<T>, decltype(destroy)> delivered(
        std::launder(static_cast<cargo<T>*>(address())));
    if constexpr (travels_boxed<T>) {
      return make<Result>(**delivered);
    } else {
      return make<Result>(*delivered);
    }
  }

 private:
  template <class Result>
  static Result make(T& value) {
    if constexpr (std::is_same_v<Result, T>) {
      return std::move(value);
    } else {
      return Result(std::in_place, std::move(value));
    }
  }

  alignas(cargo<T>) std::array<std::byte, sizeof(cargo<T>)> room_;
};

}  // namespace vms::detail
