#pragma once

#include <cstddef>
#include <cstdint>
#include <source_location>

#include <vms/detail/sync.hpp>
#include <vms/plugin/interfaces/sync.hpp>
#include <vms/wait_limit.hpp>

namespace vms {

/// Like std::latch. Callable from VPs, tasks and plain threads. A count that is negative, or more
/// than is left, throws usage_error and changes nothing.
class latch {
 public:
  constexpr explicit latch(std::ptrdiff_t count)
      : state_{{}, detail::initial_count("latch", count, max())} {}

  static constexpr std::ptrdiff_t max() noexcept { return PTRDIFF_MAX; }

  /// These never block.
  void count_down(std::ptrdiff_t count = 1,
                  std::source_location site = std::source_location::current()) {
    plugin::call<interface>(state_, arrive{{}, count, false}, site);
  }
  [[nodiscard]] bool try_wait(std::source_location site = std::source_location::current()) const {
    arrive request{{}, 0, false};
    plugin::call<interface>(state_, request, site);
    return request.open;
  }

  /// These block until the count is zero. They throw deadlock_error.
  void wait(std::source_location site = std::source_location::current()) const {
    plugin::give_way();
    plugin::call<interface>(state_, arrive{{}, 0, true}, site);
  }
  void arrive_and_wait(std::ptrdiff_t count = 1,
                       std::source_location site = std::source_location::current()) {
    plugin::give_way();
    plugin::call<interface>(state_, arrive{{}, count, true}, site);
  }

  /// The same, but these return false if `limit` comes first. An arrival stays counted.
  [[nodiscard]] bool wait(const wait_limit& limit,
                          std::source_location site = std::source_location::current()) const {
    return plugin::call<interface>(state_, arrive{{}, 0, true}, limit, site) == wait_status::done;
  }
  [[nodiscard]] bool arrive_and_wait(const wait_limit& limit,
                                     std::source_location site = std::source_location::current()) {
    return plugin::call<interface>(state_, arrive{{}, 1, true}, limit, site) == wait_status::done;
  }

 private:
  using interface = plugin::sync_interface;
  using arrive = interface::latch::arrive;

  mutable interface::latch::state state_;
};

}  // namespace vms
