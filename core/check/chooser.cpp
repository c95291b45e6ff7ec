#include "check/chooser.hpp"

#include <algorithm>
#include <array>
#include <string>

#include "check/token.hpp"

namespace vms::core {
namespace {

// Tokens depend on these.
constexpr std::uint32_t longest_streak = 200;
constexpr std::uint32_t longest_wait = 1000;
constexpr std::uint32_t longest_wait_of_a_time_out = 10'000;

constexpr bool is_time_out(actor_id actor) noexcept { return actor % 2 != 0; }

}  // namespace

void chooser::begin_run() {
  const plan_head& plan = record_.state().planned;
  random_ = seeded_random(plan.seed);
  actors_.clear();
  enabled_.clear();
  here_ = {};
  last_time_out_.reset();
  clock_ = streak_ = hash_ = 0;
  lowest_priority_ = 0;
  time_out_odds_ = std::array<std::size_t, 3>{1, 4, 16}[random_.below(3)];
  switch_odds_ = std::array<std::size_t, 3>{1, 2, 5}[random_.below(3)];
  change_steps_.resize(plan.changes);
  for (std::uint32_t& step : change_steps_) {
    step = static_cast<std::uint32_t>(random_.below(plan.expected_steps + std::size_t{1}));
  }
  new_actor();  // Number 0 is the thread that started the runtime.
}

actor_id chooser::new_actor() {
  for (int half = 0; half < 2; ++half) {
    actors_.push_back({0, clock_, static_cast<std::int64_t>(random_.next() >> 2U), false});
  }
  return static_cast<actor_id>(actors_.size() - 2);
}

void chooser::enable(actor_id id, bool has_yielded) {
  actor& enabled = actors_[id];
  enabled.waiting_since = clock_;
  enabled.has_yielded = has_yielded || (id == here_.after && streak_ >= longest_streak);
  if (enabled.has_yielded) enabled.priority = --lowest_priority_;
  enabled_.push_back(id);
}

std::size_t chooser::list_options(std::optional<actor_id> time_out) {
  if (time_out && time_out != last_time_out_) actors_[*time_out].waiting_since = clock_;
  last_time_out_ = time_out;
  const auto starves = [&](actor_id id, std::size_t limit) {
    return clock_ - actors_[id].waiting_since > limit + 2 * enabled_.size();
  };
  if (time_out && (enabled_.empty() || starves(*time_out, longest_wait_of_a_time_out))) {
    options_.assign(1, *time_out);
    return 1;
  }
  if (starves(enabled_[0], longest_wait)) {
    options_.assign(1, enabled_[0]);
    return 1;
  }

  options_ = enabled_;
  if (time_out) options_.push_back(*time_out);
  const auto put_first = [&](actor_id id) {
    const auto place = std::ranges::find(options_, id);
    std::rotate(options_.begin(), place, place + 1);
  };
  if (std::ranges::find(enabled_, here_.after) == enabled_.end()) return enabled_.size();
  const auto has_yielded = [&](actor_id id) { return actors_[id].has_yielded; };
  if (!has_yielded(here_.after)) {
    put_first(here_.after);
  } else if (time_out && std::ranges::all_of(enabled_, has_yielded)) {
    put_first(*time_out);
  }
  return 1;
}

const deviation* chooser::planned() const noexcept {
  const auto all = record_.deviations();
  const auto found = std::ranges::lower_bound(all, here_, {}, &deviation::at);
  return found != all.end() && found->at == here_ ? &*found : nullptr;
}

bool chooser::awaits_absent_actor() const noexcept {
  const deviation* const wanted = planned();
  return wanted != nullptr && record_.state().planned.mode == plan_mode::by_actor &&
         !is_time_out(wanted->target) &&
         std::ranges::find(enabled_, wanted->target) == enabled_.end();
}

std::size_t chooser::follow_plan() {
  const deviation* const wanted = planned();
  if (wanted == nullptr) return 0;
  const auto index = record_.state().planned.mode == plan_mode::by_index
                         ? std::size_t{wanted->target}
                         : static_cast<std::size_t>(std::ranges::find(options_, wanted->target) -
                                                    options_.begin());
  if (index < options_.size()) return index;
  diverge("the VP that should go next is not ready");
  return 0;
}

std::size_t chooser::pick_at_random() {
  if (options_[0] == here_.after && random_.below(switch_odds_) != 0) return 0;
  const std::size_t index = random_.below(options_.size());
  if (!is_time_out(options_[index]) || random_.below(time_out_odds_) == 0) return index;
  return random_.below(options_.size());
}

std::size_t chooser::pick_by_priority() {
  if (std::ranges::find(change_steps_, clock_) != change_steps_.end()) {
    actors_[here_.after].priority = --lowest_priority_;
  }
  const auto best =
      std::ranges::max_element(options_, {}, [&](actor_id id) { return actors_[id].priority; });
  // A VP that sleeps in a loop would otherwise keep the lead for ever.
  if (is_time_out(*best)) actors_[*best].priority = --lowest_priority_;
  return static_cast<std::size_t>(best - options_.begin());
}

actor_id chooser::choose(std::optional<actor_id> time_out) {
  run_state& run = record_.state();
  const std::size_t free_options = list_options(time_out);
  std::size_t index = 0;
  if (run.result == verdict::none) {
    if (run.planned.mode == plan_mode::random) {
      index = pick_at_random();
    } else {
      index = run.planned.mode == plan_mode::pct ? pick_by_priority() : follow_plan();
    }
    record_.add_choice({here_, options_[index], static_cast<std::uint32_t>(index),
                        static_cast<std::uint32_t>(options_.size()),
                        static_cast<std::uint32_t>(free_options)});
    run.hash = hash_ = (hash_ + options_[index]) * 31;
    if (run.steps > run.planned.steps) diverge("it goes on where the recorded run ended");
    if (run.steps == run.planned.steps && run.hash != run.planned.hash)
      diverge("it made other requests");
  }
  if (++clock_ >= run.planned.max_steps) {
    record_.fail(verdict::step_limit,
                 "the run passed the limit of " + std::to_string(run.planned.max_steps) +
                     " steps: a livelock, or a test that needs a higher limit");
  }

  const actor_id chosen = options_[index];
  std::erase(enabled_, chosen);
  if (is_time_out(chosen)) last_time_out_.reset();
  streak_ = chosen == here_.after && !actors_[chosen].has_yielded ? streak_ + 1 : 0;
  here_ = {chosen, ++actors_[chosen].turns};
  return chosen;
}

void chooser::note(const char* operation) noexcept { hash_ = mix(hash_, operation); }

void chooser::check_complete() noexcept {
  if (record_.state().steps < record_.state().planned.steps)
    diverge("it ended before the recorded run did");
}

void chooser::diverge(const char* how) noexcept {
  const run_state& run = record_.state();
  if (!run.planned.strict || run.met_threads || run.met_io) return;
  record_.fail(verdict::diverged,
               "the program no longer follows the replay token: at step " +
                   std::to_string(run.steps) + ", " + how +
                   ". Its code, arguments or plugins have changed; check it again for a new token");
}

}  // namespace vms::core
