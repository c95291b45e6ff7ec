// Decides who goes next in one run, as the run's plan says, and writes the choices down.
#pragma once

#include <cstdint>
#include <optional>
#include <vector>

#include "check/run_record.hpp"

namespace vms::core {

/// SplitMix64. Tokens depend on its sequence, so it must not be a library's.
class seeded_random {
 public:
  explicit seeded_random(std::uint64_t seed = 0) noexcept : state_(seed) {}

  std::uint64_t next() noexcept {
    std::uint64_t bits = state_ += 0x9E3779B97F4A7C15U;
    bits = (bits ^ (bits >> 30U)) * 0xBF58476D1CE4E5B9U;
    bits = (bits ^ (bits >> 27U)) * 0x94D049BB133111EBU;
    return bits ^ (bits >> 31U);
  }
  std::size_t below(std::size_t bound) noexcept { return next() % bound; }

 private:
  std::uint64_t state_;
};

/// By default the VP that ran last goes on. If it cannot, or has yielded, or has had many turns in
/// a row, the one that has waited longest does, and a time-out comes only when all others have
/// yielded. No plan can starve an actor for ever, so a correct program that polls still ends.
class chooser {
 public:
  explicit chooser(run_record& record) : record_(record) { begin_run(); }

  void begin_run();
  [[nodiscard]] run_record& record() const noexcept { return record_; }

  actor_id new_actor();
  void enable(actor_id actor, bool has_yielded = false);
  [[nodiscard]] bool has_options() const noexcept { return !enabled_.empty(); }

  /// Whether the plan names an actor that is not enabled, and might be after an outside event.
  [[nodiscard]] bool awaits_absent_actor() const noexcept;

  /// Chooses among the enabled actors and the given time-out, and disables the one chosen.
  actor_id choose(std::optional<actor_id> time_out);

  /// Makes an operation part of what a replay must repeat.
  void note(const char* operation) noexcept;
  /// At the end of a replay.
  void check_complete() noexcept;

 private:
  struct actor {
    std::uint32_t turns = 0;
    std::uint32_t waiting_since = 0;
    std::int64_t priority = 0;
    bool has_yielded = false;
  };

  /// Puts the default first, and returns how many options cost no preemption.
  std::size_t list_options(std::optional<actor_id> time_out);
  [[nodiscard]] const deviation* planned() const noexcept;
  std::size_t follow_plan();
  std::size_t pick_at_random();
  std::size_t pick_by_priority();
  void diverge(const char* how) noexcept;

  run_record& record_;
  seeded_random random_;
  std::vector<actor> actors_;
  std::vector<actor_id> enabled_;  // Oldest first.
  std::vector<actor_id> options_;
  std::vector<std::uint32_t> change_steps_;
  choice_point here_;
  std::optional<actor_id> last_time_out_;
  std::uint32_t clock_ = 0;
  std::uint32_t streak_ = 0;
  std::uint32_t hash_ = 0;
  std::int64_t lowest_priority_ = 0;
  std::size_t time_out_odds_ = 1;
  std::size_t switch_odds_ = 1;
};

}  // namespace vms::core
