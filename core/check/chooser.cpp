#include "check/chooser.hpp"

#include <algorithm>
#include <array>
#include <numeric>
#include <string>

#include "check/token.hpp"

namespace vms::core {

void chooser::begin_run() {
  const plan_head& plan = record_.state().planned;
  random_ = seeded_random(plan.seed);
  actors_.clear();
  enabled_.clear();
  here_ = {};
  last_time_out_.reset();
  clock_ = streak_ = hash_ = news_ = insisted_ = 0;
  ignores_yields_ = false;
  lowest_priority_ = 0;
  mood_ = {};
  mood_.time_out_odds = std::array<std::size_t, 3>{1, 4, 16}[random_.below(3)];
  mood_.switch_odds = std::array<std::size_t, 3>{1, 2, 5}[random_.below(3)];
  change_steps_.resize(plan.changes);
  for (std::uint32_t& step : change_steps_) {
    step = static_cast<std::uint32_t>(random_.below(plan.expected_steps + std::size_t{1}));
  }
  if (!follows_v1()) draw_temperament();
  new_actor();  // Number 0 is the thread that started the runtime.
}

actor_id chooser::new_actor() {
  for (int half = 0; half < 2; ++half) {
    const std::uint64_t bits = random_.next();
    actors_.push_back({.waiting_since = clock_,
                       .priority = static_cast<std::int64_t>(bits >> 2U),
                       .is_polite = bits % 2 == 0});
  }
  return static_cast<actor_id>(actors_.size() - 2);
}

void chooser::pauses(actor_id id, const pause& how) {
  actors_[id].paused = how;
  hold_if_marked(actors_[id]);
}

void chooser::enable(actor_id id, bool has_yielded) {
  actors_[id].waiting_since = clock_;
  actors_[id].has_yielded = has_yielded;
  if (follows_v1()) enable_v1(id);
  enabled_.push_back(id);
}

bool chooser::is_enabled(actor_id id) const noexcept {
  return std::find(enabled_.rbegin(), enabled_.rend(), id) != enabled_.rend();
}

bool chooser::polls_in_vain(actor_id id) const noexcept {
  const pause& paused = actors_[id].paused;
  return paused.how == pause::kind::polls && paused.polled_at == news_for(id);
}

bool chooser::all_poll_in_vain() const noexcept {
  return has_options() &&
         std::ranges::all_of(enabled_, [this](actor_id id) { return polls_in_vain(id); });
}

bool chooser::last_goes_on() const noexcept {
  return is_enabled(here_.after) &&
         (insists() || actors_[here_.after].paused.how == pause::kind::runs_on);
}

void chooser::take_stock() {
  actor& last = actors_[here_.after];
  const bool polls_on = last.paused.in_poll_loop && is_enabled(here_.after);
  if (!polls_on) ++news_, ++last.own_news;
  if (insists() && last.paused.how == pause::kind::polls) ++insisted_;
  if (!polls_on || last.paused.is_stuck || insisted_ > most_polls) insisted_ = 0;
}

std::optional<actor_id> chooser::forced_option(std::optional<actor_id> time_out) {
  if (time_out && time_out != last_time_out_) actors_[*time_out].waiting_since = clock_;
  last_time_out_ = time_out;
  const auto starves = [&](actor_id id, std::size_t limit) {
    return clock_ - actors_[id].waiting_since > limit + 2 * enabled_.size();
  };
  if (time_out && (enabled_.empty() || starves(*time_out, longest_wait_of_a_time_out)))
    return time_out;
  return starves(enabled_[0], longest_wait) ? std::optional(enabled_[0]) : std::nullopt;
}

void chooser::put_first(actor_id id) {
  const auto place = std::ranges::find(options_, id);
  std::rotate(options_.begin(), place, place + 1);
}

std::size_t chooser::list_options(std::optional<actor_id> time_out) {
  if (insisted_ > interruptible_polls) {
    options_.assign(1, here_.after);
    return 1;
  }
  options_ = enabled_;
  if (last_goes_on()) {
    if (time_out) options_.push_back(*time_out);
    put_first(here_.after);
    return 1;
  }
  const auto has_cause = [this](actor_id id) { return !polls_in_vain(id); };
  const auto free = static_cast<std::size_t>(std::ranges::count_if(options_, has_cause));
  if (free != options_.size()) std::ranges::stable_partition(options_, has_cause);
  if (time_out) options_.push_back(*time_out);
  if (free == 0) {
    if (time_out) put_first(*time_out);
    return 1;
  }
  const pause::kind how = actors_[here_.after].paused.how;
  const bool stays = how == pause::kind::joined || (how == pause::kind::yields && ignores_yields_);
  if (stays && is_enabled(here_.after)) put_first(here_.after);
  return free;
}

const deviation* chooser::planned() const noexcept {
  const auto all = record_.deviations();
  const auto found = std::ranges::lower_bound(all, here_, {}, &deviation::at);
  return found != all.end() && found->at == here_ ? &*found : nullptr;
}

bool chooser::awaits_absent_actor() const noexcept {
  const deviation* const wanted = planned();
  return wanted != nullptr && record_.state().planned.mode == plan_mode::by_actor &&
         !is_time_out(wanted->target) && !is_enabled(wanted->target);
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

std::size_t chooser::pick(std::size_t free_options) {
  const run_state& run = record_.state();
  if (run.result != verdict::none) return 0;
  if (run.planned.mode == plan_mode::random)
    return follows_v1() ? pick_at_random_v1() : pick_at_random(free_options);
  if (run.planned.mode == plan_mode::pct)
    return follows_v1() ? pick_by_priority_v1() : pick_by_priority(free_options);
  return follow_plan();
}

void chooser::write_down(choice made) {
  run_state& run = record_.state();
  if (run.result == verdict::none) {
    made.hash = hash_;
    record_.add_choice(made, options_);
    run.hash = hash_ = (hash_ + made.chosen) * 31;
    if (run.steps > run.planned.steps) diverge("it goes on where the recorded run ended");
    if (run.steps == run.planned.steps && run.hash != run.planned.hash)
      diverge("it made other requests");
  }
  if (++clock_ < run.planned.max_steps) return;
  record_.fail(verdict::step_limit,
               "the run passed the limit of " + std::to_string(run.planned.max_steps) + " steps: " +
                   (all_poll_in_vain() ? "every VP that can run polls or spins, so it is a "
                                         "livelock, or a test that needs a higher limit"
                                       : "a livelock, or a test that needs a higher limit"));
}

actor_id chooser::choose(std::optional<actor_id> time_out) {
  take_stock();
  const std::optional<actor_id> forced = forced_option(time_out);
  const bool is_overdue = forced && enabled_.size() + (time_out ? 1 : 0) > 1;
  std::size_t free_options = 1;
  if (forced) {
    options_.assign(1, *forced);
  } else {
    free_options = follows_v1() ? list_options_v1(time_out) : list_options(time_out);
  }
  const std::size_t index = pick(free_options);
  const actor_id chosen = options_[index];
  actor& next = actors_[chosen];

  const bool goes_on = last_goes_on();
  const bool any_polls = insists() || std::ranges::any_of(enabled_, [this](actor_id id) {
                           return actors_[id].paused.how == pause::kind::polls;
                         });
  if (is_overdue) record_.saw(sighting::overdue_vp);
  if (any_polls) record_.saw(sighting::polling);
  write_down({.at = here_,
              .chosen = chosen,
              .index = static_cast<std::uint32_t>(index),
              .options = static_cast<std::uint32_t>(options_.size()),
              .free_options = static_cast<std::uint32_t>(free_options),
              .cause = next.waiting_since,
              .last_goes_on = goes_on,
              .is_irregular = time_out || any_polls,
              .is_overdue = is_overdue});

  const bool is_last = chosen == here_.after;
  has_preempted_ = goes_on && index != 0 && !actors_[here_.after].has_yielded;
  if (!is_last) insisted_ = 0, ignores_yields_ = false;
  if (index >= free_options && polls_in_vain(chosen)) insisted_ = 1;
  if (is_last && next.paused.how == pause::kind::yields && index != 0) ignores_yields_ = true;
  std::erase(enabled_, chosen);
  if (is_time_out(chosen)) last_time_out_.reset();
  streak_ = is_last && !(follows_v1() && next.has_yielded) ? streak_ + 1 : 0;
  next.paused = {};
  next.is_held = false;
  here_ = {chosen, ++next.turns};
  return chosen;
}

std::uint32_t chooser::draw(std::uint32_t count) {
  const run_state& run = record_.state();
  options_.resize(count);
  std::iota(options_.begin(), options_.end(), 0);
  const bool is_seeded =
      run.planned.mode == plan_mode::random || run.planned.mode == plan_mode::pct;
  const auto drawn = static_cast<std::uint32_t>(is_seeded ? random_.below(count) : pick(count));
  write_down({.at = here_,
              .chosen = drawn,
              .index = drawn,
              .options = count,
              .free_options = count,
              .is_draw = true});
  here_.turns = ++actors_[here_.after].turns;
  return drawn;
}

void chooser::note(const char* operation) noexcept { hash_ = mix(hash_, operation); }

void chooser::check_complete() noexcept {
  if (record_.state().steps < record_.state().planned.steps)
    diverge("it ended before the recorded run did");
}

void chooser::diverge(const char* how) noexcept {
  const run_state& run = record_.state();
  if (!run.planned.strict || run.met_threads || run.met_io || run.met_outside_atomics) return;
  record_.fail(verdict::diverged,
               "the program no longer follows the replay token: at step " +
                   std::to_string(run.steps) + ", " + how +
                   ". Its code, arguments or plugins have changed; check it again for a new token");
}

}  // namespace vms::core
