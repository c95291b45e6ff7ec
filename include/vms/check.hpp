// Searches the interleavings of a test for one that fails.
#pragma once

#include <chrono>
#include <cstdint>
#include <source_location>
#include <stdexcept>
#include <string>
#include <type_traits>
#include <vector>

#include <vms/detail/function_ref.hpp>
#include <vms/options.hpp>
#include <vms/plugin/abi.h>

namespace vms {

enum class check_strategy {
  mixed,       ///< Runs of `random` and `pct` in turn.
  random,      ///< Any ready VP may go next.
  pct,         ///< Random priorities, changed at a few random steps (Burckhardt and others, 2010).
  exhaustive,  ///< Every schedule with at most `preemptions` preemptions, or one that ends alike.
  unreduced    ///< Each of them, even those that differ only in the order of unrelated steps.
};

struct check_options {
  /// The most runs to try. Shortening a failure takes up to 400 more.
  std::int64_t runs = 1000;
  std::uint64_t seed = 1;
  check_strategy strategy = check_strategy::mixed;
  /// The bound of `exhaustive` and `unreduced`, and the most priority changes of `pct`.
  int preemptions = 2;
  /// A run fails past either of these. `max_steps` is at most ten million.
  std::int64_t max_steps = 100'000;
  std::chrono::milliseconds time_limit{10'000};
  /// A token: makes that one run instead of searching.
  std::string replay{};
  /// For `check`. Cores default to 2, on any machine.
  options runtime{};
};

struct check_result {
  std::int64_t runs = 0;
  /// Whether every schedule within the bound was covered, as far as `notes` says it can see.
  bool exhausted = false;
  /// Empty if every run passed.
  std::string failure;
  /// The failing run's last 200 steps: a VP, an operation and a source line each.
  std::vector<std::string> steps;
  /// Replays the failure.
  std::string token;
  /// What the checker does not see or explore. After a pass, the first says what it covered.
  std::vector<std::string> notes;

  /// Whether every run passed.
  explicit operator bool() const noexcept { return failure.empty(); }
  /// All of the above, for people.
  [[nodiscard]] VMS_API std::string report() const;
};

/// Throws usage_error if a replay token is damaged, or is from a later release.
VMS_API void validate_token(const std::string& token);

namespace detail {
VMS_API check_result check_function(const check_options& chosen, std::size_t size,
                                    function_ref test, std::source_location site);
VMS_API check_result check_command(const check_options& chosen, std::size_t size,
                                   const std::vector<std::string>& command);
}  // namespace detail

/// Runs `test` as a VP again and again, in a runtime of its own, until a run deadlocks, throws,
/// has a data race, returns false or passes a limit. Each run must start from the same state. Plain
/// threads only, with no runtime alive. Throws usage_error for a bad option or token.
template <class F>
[[nodiscard]] check_result check(const check_options& chosen, F&& test,
                                 std::source_location site = std::source_location::current()) {
  auto body = [&test] {
    if constexpr (std::is_same_v<std::invoke_result_t<F&>, bool>) {
      if (!test()) throw std::logic_error("the test returned false");
    } else {
      test();
    }
  };
  return detail::check_function(chosen, sizeof chosen, detail::function_ref(body), site);
}

/// The same for a program, which is started afresh for each run. A signal or a non-zero exit status
/// is a failure too. It takes its options from the environment, not from `chosen.runtime`.
[[nodiscard]] inline check_result check_program(const check_options& chosen,
                                                const std::vector<std::string>& command) {
  return detail::check_command(chosen, sizeof chosen, command);
}

}  // namespace vms
