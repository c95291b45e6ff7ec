// What the search tells one run, and what the run tells it back. It lies in shared memory, so that
// it survives a program that crashes.
#pragma once

#include <array>
#include <bitset>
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

/// What counts as a step, and who goes next by default. It is a token's version.
enum class rule_set : std::uint32_t { requests_only = 1, with_atomics };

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
  rule_set rules = rule_set::with_atomics;
  bool logs = false;  // Write down each choice's options, and what each step touches.
};

struct plan : plan_head {
  std::vector<deviation> deviations;
};

/// A choice, and the step that follows it.
struct choice {
  choice_point at;
  actor_id chosen;
  std::uint32_t index;  // 0 is the default.
  std::uint32_t options;
  std::uint32_t free_options;  // Those from here on cost a preemption.
  std::uint32_t hash = 0;      // Of the run so far.
  std::uint32_t cause = 0;     // How many steps had begun when the chosen one became ready.
  std::uint32_t log_start = 0;
  bool is_draw = false;       // A number that the running step asked for, and no new step.
  bool last_goes_on = false;  // Whoever ran last could go on, and has not offered its turn.
  bool is_irregular = false;  // A timer is set or a VP polls, so any step may bear on any other.
  bool is_overdue = false;    // One option is left, which has waited too long.
};

/// How a step uses a place. With `follows`, it cannot come before the place's last write.
enum class touch_kind : std::uint32_t { reads, writes, follows };

/// Places are numbered afresh in each run.
class touch {
 public:
  touch(std::uint32_t place, touch_kind kind) noexcept
      : bits_(place << 2U | static_cast<std::uint32_t>(kind)) {}

  [[nodiscard]] std::uint32_t place() const noexcept { return bits_ >> 2U; }
  [[nodiscard]] touch_kind kind() const noexcept { return static_cast<touch_kind>(bits_ % 4); }

 private:
  std::uint32_t bits_;
};

enum class verdict : std::uint32_t {
  none,
  deadlock,
  step_limit,
  time_limit,
  diverged,
  other,
  data_race
};

/// What a run met that bears on what a pass means.
enum class sighting : std::uint32_t {
  checked_code,
  polling,
  overdue_vp,
  kept_turn,
  unseen_atomic,
  foreign_heap,
  too_much_memory,
  full_log,
  atomic_wait,
  count
};
using sightings = std::bitset<static_cast<std::size_t>(sighting::count)>;

inline bool has(const sightings& seen, sighting one) noexcept {
  return seen[static_cast<std::size_t>(one)];
}

struct run_state {
  static constexpr std::uint32_t layout_version = 2;
  static constexpr std::size_t kept_lines = 1000;

  std::uint32_t version;
  std::uint32_t step_capacity;
  std::uint32_t log_capacity;
  plan_head planned;
  std::uint32_t deviation_count;

  std::int32_t process;  // The one that claimed the record.
  std::uint32_t steps;
  std::uint32_t hash;
  verdict result;
  bool met_threads;
  bool met_io;
  bool met_outside_atomics;
  sightings seen;
  std::uint32_t places;
  std::uint32_t log_size;
  std::uint32_t line_count;
  std::array<char, 16384> message;
  std::array<std::array<char, 400>, kept_lines> lines;
  std::array<std::array<char, 1024>, 16> binaries;  // Those whose code the lines refer to.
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

  /// These two are empty unless the plan `logs`.
  [[nodiscard]] std::span<const actor_id> options_at(std::size_t step) const noexcept;
  [[nodiscard]] std::span<const std::uint32_t> touches_at(std::size_t step) const noexcept;

  void add_choice(choice made, std::span<const actor_id> options) noexcept;
  void add_touch(touch made) noexcept;
  /// The step that is under way may bear on any other.
  void mark_irregular() noexcept;
  [[nodiscard]] bool describes() const noexcept {
    return state_->planned.describe && state_->result == verdict::none;
  }
  void saw(sighting what) noexcept { state_->seen.set(static_cast<std::size_t>(what)); }
  void add_line(std::string_view text) noexcept;
  /// The first verdict stands, though a later call may supply its message.
  void fail(verdict result, std::string_view message) noexcept;
  [[nodiscard]] std::vector<std::string> lines() const;

 private:
  void map();
  [[nodiscard]] std::span<std::uint32_t> log() const noexcept;
  void add_to_log(std::uint32_t word) noexcept;

  int descriptor_;
  std::size_t bytes_ = 0;
  run_state* state_ = nullptr;
};

}  // namespace vms::core
