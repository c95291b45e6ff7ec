// Decides who goes next in one run, as the run's plan says, and writes the choices down.
#pragma once

#include <cstdint>
#include <optional>
#include <vector>

#include "base/seeded_random.hpp"
#include "check/run_record.hpp"

namespace vms::core {

/// How an actor that could go on comes to a choice.
struct pause {
  enum class kind {
    runs_on,  // To run another is a preemption.
    joined,   // It might have had to wait here, so to run another is none.
    yields,
    polls  // It is about to repeat what it has done several times, to no effect.
  };

  kind how = kind::runs_on;
  const char* next = nullptr;  // The operation that it is about to make, if that is known.
  bool in_poll_loop = false;
  std::uint32_t polled_at = 0;  // What `news_for` it was, when it last made this poll.
  bool is_stuck = false;
};

/// By default the VP that ran last goes on, and if it cannot or has yielded, the one that has
/// waited longest. One that polls waits until another has done something. To run it sooner counts
/// as a preemption, after which it *insists*, and goes on for as long as it is let. No plan can
/// starve an actor for ever, so a correct program that polls still ends.
class chooser {
 public:
  explicit chooser(run_record& record) : record_(record) { begin_run(); }

  void begin_run();
  [[nodiscard]] run_record& record() const noexcept { return record_; }
  [[nodiscard]] bool follows_v1() const noexcept {
    return record_.state().planned.rules == rule_set::requests_only;
  }

  actor_id new_actor();
  /// Before the actor is enabled again.
  void pauses(actor_id actor, const pause& how);
  /// After `pauses`: it was found spinning with nothing changed, so insisting would only take time.
  void is_stuck(actor_id id) noexcept { actors_[id].paused.is_stuck = true; }
  void enable(actor_id actor, bool has_yielded = false);
  [[nodiscard]] bool has_options() const noexcept { return !enabled_.empty(); }
  /// Whether some actors are enabled, and all of them poll for what has not happened.
  [[nodiscard]] bool all_poll_in_vain() const noexcept;
  /// A number that changes whenever others do something that the actor might be polling for.
  [[nodiscard]] std::uint32_t news_for(actor_id id) const noexcept {
    return news_ - actors_[id].own_news;
  }

  /// Whether the plan names an actor that is not enabled, and might be after an outside event.
  [[nodiscard]] bool awaits_absent_actor() const noexcept;

  /// Chooses among the enabled actors and the given time-out, and disables the one chosen.
  actor_id choose(std::optional<actor_id> time_out);
  /// Whether that choice took the turn from an actor that would have gone on.
  [[nodiscard]] bool has_preempted() const noexcept { return has_preempted_; }
  /// A number below `count`, for the running actor.
  std::uint32_t draw(std::uint32_t count);

  /// Makes an operation part of what a replay must repeat.
  void note(const char* operation) noexcept;
  /// At the end of a replay.
  void check_complete() noexcept;

 private:
  // Tokens depend on these.
  static constexpr std::uint32_t longest_streak = 200;
  static constexpr std::uint32_t longest_wait = 1000;
  static constexpr std::uint32_t longest_wait_of_a_time_out = 10'000;
  static constexpr std::uint32_t interruptible_polls = 16;
  static constexpr std::uint32_t most_polls = 256;

  struct actor {
    std::uint32_t turns = 0;
    std::uint32_t waiting_since = 0;
    std::int64_t priority = 0;
    bool has_yielded = false;
    pause paused{};
    std::uint32_t own_news = 0;
    std::uint32_t marked_operations = 0;
    bool is_held = false;
    bool is_polite = false;  // Under pct, its yields lower its priority.
  };

  /// What a seed decides for a whole run.
  struct temperament {
    std::size_t time_out_odds = 1;
    std::size_t switch_odds = 1;
    std::uint32_t insistence = 0;  // How many more times a poller may insist.
    // Each actor is held back before its `held_at`th marked operation, until the others have got as
    // far as they can. That lines up any number of VPs which run the same code.
    std::uint32_t held_at = 0;
    std::uint32_t marks = 0;
    bool frees_oldest = false;
  };

  static constexpr bool is_time_out(actor_id id) noexcept { return id % 2 != 0; }
  [[nodiscard]] bool is_enabled(actor_id id) const noexcept;
  [[nodiscard]] bool polls_in_vain(actor_id id) const noexcept;
  [[nodiscard]] bool insists() const noexcept { return insisted_ != 0; }
  [[nodiscard]] bool last_goes_on() const noexcept;

  void take_stock();
  /// The one option, if an actor has waited too long or there is no other.
  std::optional<actor_id> forced_option(std::optional<actor_id> time_out);
  /// Puts the default first, and returns how many options cost no preemption.
  std::size_t list_options(std::optional<actor_id> time_out);
  void put_first(actor_id id);
  std::size_t pick(std::size_t free_options);
  void write_down(choice made);
  [[nodiscard]] const deviation* planned() const noexcept;
  std::size_t follow_plan();
  void diverge(const char* how) noexcept;

  // In chooser_seeded.cpp.
  void draw_temperament();
  void hold_if_marked(actor& paused);
  std::optional<std::size_t> insist_by_chance();
  std::size_t pick_at_random(std::size_t free_options);
  std::size_t pick_by_priority(std::size_t free_options);

  // In chooser_v1.cpp.
  void enable_v1(actor_id id);
  std::size_t list_options_v1(std::optional<actor_id> time_out);
  std::size_t pick_at_random_v1();
  std::size_t pick_by_priority_v1();

  run_record& record_;
  seeded_random random_;
  temperament mood_;
  std::vector<actor> actors_;
  std::vector<actor_id> enabled_;  // Oldest first.
  std::vector<actor_id> options_;
  std::vector<std::uint32_t> change_steps_;
  choice_point here_;
  std::optional<actor_id> last_time_out_;
  std::uint32_t clock_ = 0;
  std::uint32_t streak_ = 0;
  std::uint32_t hash_ = 0;
  std::uint32_t news_ = 0;
  std::uint32_t insisted_ = 0;   // For how many polls the last actor has.
  bool ignores_yields_ = false;  // The last actor went on after its last yield.
  bool has_preempted_ = false;
  std::int64_t lowest_priority_ = 0;
};

}  // namespace vms::core
