// The strategies `random` and `pct`. Tokens of runs that passed a limit depend on them.
#include <algorithm>

#include "check/chooser.hpp"
#include "check/token.hpp"

namespace vms::core {

void chooser::draw_temperament() {
  if (random_.below(6) == 0) mood_.switch_odds = 20;
  mood_.insistence = static_cast<std::uint32_t>(random_.below(2) * (1 + random_.below(4)));
  if (random_.below(record_.state().planned.mode == plan_mode::pct ? 4 : 2) != 0) return;
  for (mood_.held_at = 1; random_.below(3) != 0;) ++mood_.held_at;
  mood_.marks = static_cast<std::uint32_t>(random_.next());
  mood_.frees_oldest = random_.below(2) == 0;
}

void chooser::hold_if_marked(actor& paused) {
  if (mood_.held_at == 0 || paused.paused.next == nullptr) return;
  const bool is_marked = seeded_random(mix(mood_.marks, paused.paused.next)).below(2) == 0;
  paused.is_held = is_marked && ++paused.marked_operations == mood_.held_at;
}

std::optional<std::size_t> chooser::insist_by_chance() {
  const auto last = std::ranges::find(options_, here_.after);
  if (mood_.insistence == 0 || insists() || last == options_.end() || last == options_.begin() ||
      !polls_in_vain(here_.after) || random_.below(2) == 0) {
    return std::nullopt;
  }
  --mood_.insistence;
  return static_cast<std::size_t>(last - options_.begin());
}

std::size_t chooser::pick_at_random(std::size_t free_options) {
  if (options_.size() == 1) return 0;
  if (const std::optional<std::size_t> index = insist_by_chance()) return *index;
  const std::size_t odds = insists() ? interruptible_polls : mood_.switch_odds;
  const bool keeps_turn = actors_[here_.after].paused.how == pause::kind::joined || last_goes_on();
  if (options_[0] == here_.after && keeps_turn && !actors_[here_.after].is_held &&
      random_.below(odds) != 0) {
    return 0;
  }
  if (is_time_out(options_.back()) && random_.below(options_.size() * mood_.time_out_odds) == 0)
    return options_.size() - 1;

  // One at random of those that are not held, or failing that of those that are.
  std::size_t best = 0;
  std::pair<bool, std::uint64_t> best_rank{true, UINT64_MAX};
  for (std::size_t index = 0; index < options_.size(); ++index) {
    const actor_id id = options_[index];
    if (index >= free_options && (is_time_out(id) || polls_in_vain(id))) continue;
    const actor& each = actors_[id];
    const std::pair rank{each.is_held,
                         each.is_held && mood_.frees_oldest ? each.waiting_since : random_.next()};
    if (rank < best_rank) best = index, best_rank = rank;
  }
  return best;
}

std::size_t chooser::pick_by_priority(std::size_t free_options) {
  if (const std::optional<std::size_t> index = insist_by_chance()) return *index;
  actor& last = actors_[here_.after];
  const pause::kind how = last.paused.how;
  const bool hogs = streak_ >= longest_streak && !insists();
  last.is_polite = last.is_polite || hogs;
  if (hogs || last.is_held || (how == pause::kind::yields && last.is_polite) ||
      (how == pause::kind::polls && !insists()) ||
      std::ranges::find(change_steps_, clock_) != change_steps_.end()) {
    last.priority = --lowest_priority_;
  }
  std::size_t best = 0;
  for (std::size_t index = 1; index < options_.size(); ++index) {
    if (index >= free_options && polls_in_vain(options_[index])) continue;
    if (actors_[options_[index]].priority > actors_[options_[best]].priority) best = index;
  }
  // A VP that sleeps in a loop would otherwise keep the lead for ever.
  if (is_time_out(options_[best])) actors_[options_[best]].priority = --lowest_priority_;
  return best;
}

}  // namespace vms::core
