// What the headers of the synchronisation constructs share.
#pragma once

#include <concepts>
#include <cstddef>
#include <source_location>
#include <string>
#include <utility>

#include <vms/error.hpp>

namespace vms::detail {

constexpr std::ptrdiff_t initial_count(const char* construct, std::ptrdiff_t count,
                                       std::ptrdiff_t max) {
  if (count < 0 || count > max) {
    throw usage_error(std::string("a ") + construct + " cannot start at " + std::to_string(count) +
                      "; give it a count from 0 to " + std::to_string(max));
  }
  return count;
}

/// A reference that notes where it was made, for functions whose last parameter is a pack.
template <class T>
struct located {
  located(T& referent, std::source_location where = std::source_location::current()) noexcept
      : object(referent), site(where) {}

  T& object;
  std::source_location site;
};

/// Calls `body`, and then `after` with whether it returned. Unlike a destructor, `after` may throw.
template <class Body, std::invocable<bool> After>
void call_then(Body&& body, After after) {
  try {
    std::forward<Body>(body)();
  } catch (...) {
    after(false);
    throw;
  }
  after(true);
}

}  // namespace vms::detail
