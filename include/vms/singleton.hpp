#pragma once

#include <concepts>
#include <memory>
#include <new>
#include <source_location>
#include <type_traits>
#include <utility>

#include <vms/once.hpp>
#include <vms/wait_limit.hpp>

namespace vms {

/// A parallel singleton: of all who ask for the value, the first makes it while the others wait.
/// It replaces a function's `static` variable, whose initialiser must not block on a VMS construct.
/// Callable from VPs, tasks and plain threads.
template <class T>
class singleton {
 public:
  constexpr singleton() noexcept : unmade_() {}
  singleton(const singleton&) = delete;
  singleton& operator=(const singleton&) = delete;
  ~singleton() {
    if (made_) std::destroy_at(std::addressof(value_));
  }

  /// The value, which is the result of the first `make` to return. Blocks and throws as call_once.
  template <std::invocable Make>
  T& get(Make&& make, std::source_location site = std::source_location::current()) {
    call_once({once_, site}, [&] { construct(std::forward<Make>(make)); });
    return value_;
  }

  /// The same, but null if `limit` comes while it waits for another's `make`.
  template <std::invocable Make>
  [[nodiscard]] T* get(const wait_limit& limit, Make&& make,
                       std::source_location site = std::source_location::current()) {
    const bool made = call_once({once_, site}, limit, [&] { construct(std::forward<Make>(make)); });
    return made ? std::addressof(value_) : nullptr;
  }

 private:
  template <class Make>
  void construct(Make&& make) {
    ::new (static_cast<void*>(std::addressof(value_))) stored(std::forward<Make>(make)());
    made_ = true;
  }

  using stored = std::remove_const_t<T>;

  once_flag once_;
  bool made_ = false;
  // Not a std::optional, so that a result which cannot move is made in place.
  union {
    char unmade_;
    stored value_;
  };
};

}  // namespace vms
