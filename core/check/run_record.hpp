// What the search tells one run, and what the run tells it back. It lies in shared memory, so that
// it survives a program that crashes.
#pragma once

#include <array>
#include <compare>
#include <cstdint>
#include <span>
#include <string>
#include <string_view>
#include <vector>

namespace vms::core {

/// A VP or task, numbered in order of creation, times two; plus one for its time-out.
using actor_id = std::uint32_t;

/// A choice is known by who ran just before it, and how many turns that one has had. Unlike a step
/// number, this stays meaningful when an earlier choice is changed.
struct choice_point {
  actor_id after = 0;
  std::uint32_t turns = 0;

  friend auto operator<=>(const choice_point&, const choice_point&) = default;
};

/// A choice that is not the default one.
struct deviation {
  choice_point at;
  std::uint32_t target;  // An actor; or, under plan_mode::by_index, the position of an option.
};

enum class plan_mode : std::uint32_t { by_actor, by_index, random, pct };

struct plan_head {
  plan_mode mode = plan_mode::by_actor;
  std::uint32_t changes = 0;         // For pct,
  std::uint32_t expected_steps = 0;  // among this many steps.
  std::uint32_t max_steps = 0;
  std::uint64_t seed = 0;
  bool strict = false;    // A replay: the run must take `steps` steps and end with `hash`.
  bool describe = false;  // Write down each step.
  std::uint32_t steps = 0;
  std::uint32_t hash = 0;
};

struct plan : plan_head {
  std::vector<deviation> deviations;
};

struct choice {
  choice_point at;
  actor_id chosen;
  std::uint32_t index;  // 0 is the default.
  std::uint32_t options;
  std::uint32_t free_options;  // Those from here on cost a preemption.
};

enum class verdict : std::uint32_t { none, deadlock, step_limit, time_limit, diverged, other };

struct run_state {
  static constexpr std::uint32_t layout_version = 1;
  static constexpr std::size_t kept_lines = 200;

  std::uint32_t version;
  plan_head planned;
  std::uint32_t deviation_count;

  std::int32_t process;  // The one that claimed the record.
  std::uint32_t steps;
  std::uint32_t hash;
  verdict result;
  bool met_threads;
  bool met_io;
  std::uint32_t line_count;
  std::array<char, 16384> message;
  std::array<std::array<char, 400>, kept_lines> lines;
};

class run_record {
 public:
  /// A new one. Throws resource_error.
  explicit run_record(std::uint32_t max_steps);
  /// The one that another process made. Throws usage_error.
  explicit run_record(const std::string& path);
  run_record(const run_record&) = delete;
  run_record& operator=(const run_record&) = delete;
  ~run_record();

  /// By which a child process opens it.
  [[nodiscard]] std::string path() const;

  void prepare(const plan& next) noexcept;

  [[nodiscard]] run_state& state() const noexcept { return *state_; }
  [[nodiscard]] std::span<deviation> deviations() const noexcept;
  [[nodiscard]] std::span<choice> choices() const noexcept;

  void add_choice(const choice& made) noexcept;
  void add_line(std::string_view text) noexcept;
  /// The first verdict stands, though a later call may supply its message.
  void fail(verdict result, std::string_view message) noexcept;
  [[nodiscard]] std::vector<std::string> lines() const;

 private:
  void map();

  int descriptor_;
  std::size_t bytes_ = 0;
  std::size_t capacity_ = 0;
  run_state* state_ = nullptr;
};

}  // namespace vms::core
