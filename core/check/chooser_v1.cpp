// What tokens of version 1 stand for. None of it may change.
#include <algorithm>

#include "check/chooser.hpp"

namespace vms::core {

void chooser::enable_v1(actor_id id) {
  actor& enabled = actors_[id];
  enabled.has_yielded = enabled.has_yielded || (id == here_.after && streak_ >= longest_streak);
  if (enabled.has_yielded) enabled.priority = --lowest_priority_;
}

/// The VP that ran last goes on. If it cannot, or has yielded, or has had many turns in a row, the
/// one that has waited longest does, and a time-out comes only when all others have yielded.
std::size_t chooser::list_options_v1(std::optional<actor_id> time_out) {
  options_ = enabled_;
  if (time_out) options_.push_back(*time_out);
  if (std::ranges::find(enabled_, here_.after) == enabled_.end()) return enabled_.size();
  const auto has_yielded = [&](actor_id id) { return actors_[id].has_yielded; };
  if (!has_yielded(here_.after)) {
    put_first(here_.after);
  } else if (time_out && std::ranges::all_of(enabled_, has_yielded)) {
    put_first(*time_out);
  }
  return 1;
}

std::size_t chooser::pick_at_random_v1() {
  if (options_[0] == here_.after && random_.below(mood_.switch_odds) != 0) return 0;
  const std::size_t index = random_.below(options_.size());
  if (!is_time_out(options_[index]) || random_.below(mood_.time_out_odds) == 0) return index;
  return random_.below(options_.size());
}

std::size_t chooser::pick_by_priority_v1() {
  if (std::ranges::find(change_steps_, clock_) != change_steps_.end()) {
    actors_[here_.after].priority = --lowest_priority_;
  }
  const auto best =
      std::ranges::max_element(options_, {}, [&](actor_id id) { return actors_[id].priority; });
  // A VP that sleeps in a loop would otherwise keep the lead for ever.
  if (is_time_out(*best)) actors_[*best].priority = --lowest_priority_;
  return static_cast<std::size_t>(best - options_.begin());
}

}  // namespace vms::core
