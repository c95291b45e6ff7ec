#pragma once

#include <cstddef>
#include <cstdint>
#include <source_location>
#include <type_traits>
#include <utility>

#include <vms/detail/sync.hpp>
#include <vms/plugin/interfaces/sync.hpp>
#include <vms/wait_limit.hpp>

namespace vms {

namespace detail {
struct no_completion {
  void operator()() const noexcept {}
};
}  // namespace detail

/// Like std::barrier. Callable from VPs, tasks and plain threads.
///
/// The last to arrive in a phase calls `Completion`, which may block. What it throws goes to that
/// caller, and the phase ends all the same. More arrivals than a phase expects throw usage_error.
template <class Completion = detail::no_completion>
class barrier {
 public:
  /// Names the phase in which its owner arrived.
  enum class arrival_token : std::uint64_t {};

  /// Throws usage_error if `expected` is negative.
  constexpr explicit barrier(std::ptrdiff_t expected, Completion completion = Completion())
      : state_{{},
               detail::initial_count("barrier", expected, max()),
               expected,
               !std::is_same_v<Completion, detail::no_completion>},
        completion_(std::move(completion)) {}

  static constexpr std::ptrdiff_t max() noexcept { return PTRDIFF_MAX; }

  /// These do not wait for the others.
  [[nodiscard]] arrival_token arrive(std::ptrdiff_t count = 1,
                                     std::source_location site = std::source_location::current()) {
    return arrival_token{send({{}, count, false, false}, site)};
  }
  void arrive_and_drop(std::source_location site = std::source_location::current()) {
    send({{}, 1, true, false}, site);
  }

  /// These block until the phase ends. They throw deadlock_error.
  void wait(arrival_token token,
            std::source_location site = std::source_location::current()) const {
    plugin::give_way();
    plugin::call<interface>(state_, requests::wait{{}, static_cast<std::uint64_t>(token)}, site);
  }
  [[gnu::always_inline]] void arrive_and_wait(
      std::source_location site = std::source_location::current()) {
    plugin::give_way();
    send({{}, 1, false, true}, site);
  }

  /// Returns false if `limit` comes first. The arrival stays counted, and the token good.
  [[nodiscard]] bool wait(arrival_token token, const wait_limit& limit,
                          std::source_location site = std::source_location::current()) const {
    requests::wait request{{}, static_cast<std::uint64_t>(token)};
    return plugin::call<interface>(state_, request, limit, site) == wait_status::done;
  }

  /// Returns false, and takes the arrival back, if `limit` comes before all have arrived.
  [[nodiscard]] bool arrive_and_wait(const wait_limit& limit,
                                     std::source_location site = std::source_location::current()) {
    const arrival_token token = arrive(1, site);
    if (wait(token, limit, site)) return true;
    requests::withdraw request{{}, static_cast<std::uint64_t>(token)};
    plugin::call<interface>(state_, request, site);
    return !request.withdrawn;
  }

 private:
  using interface = plugin::sync_interface;
  using requests = interface::barrier;

  [[gnu::always_inline]] std::uint64_t send(requests::arrive&& request, std::source_location site) {
    plugin::call<interface>(state_, request, site);
    if (request.completes) {
      detail::call_then(completion_, [&](bool /*returned*/) {
        plugin::call<interface>(state_, requests::advance{}, site);
      });
    }
    return request.phase;
  }

  mutable requests::state state_;
  [[no_unique_address]] Completion completion_;
};

}  // namespace vms
