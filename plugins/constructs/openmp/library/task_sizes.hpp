// Whether tasks with `depend` clauses are too short to be worth deferring. Each that is deferred
// holds back those that follow it, so unlike other tasks they never show a surplus.
#pragma once

#include <chrono>
#include <cstdint>
#include <optional>
#include <utility>

namespace vms::openmp {

/// Adds up times, and gives their mean for each batch.
class task_timer {
 public:
  using clock = std::chrono::steady_clock;
  /// About what it costs the maker to pass a task to another core.
  static constexpr clock::duration least_worth_deferring = std::chrono::nanoseconds(400);

  /// For a task that ran from `start` until now.
  std::optional<clock::duration> add(clock::time_point start) noexcept {
    total_ += clock::now() - start;
    if (++count_ % batch != 0) return {};
    return std::exchange(total_, {}) / batch;
  }

  /// For tasks that follow each other at once, with one reading of the clock for a batch.
  std::optional<clock::duration> tick() noexcept {
    if (count_++ % batch != 0) return {};
    const clock::duration now = clock::now().time_since_epoch();
    const clock::duration before = std::exchange(total_, now);
    return count_ != 1 ? std::optional((now - before) / batch) : std::nullopt;
  }

 private:
  static constexpr int batch = 32;

  clock::duration total_{};
  std::uint64_t count_ = 0;
};

}  // namespace vms::openmp
