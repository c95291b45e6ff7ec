#include "check/frontier.hpp"

#include <algorithm>

#include "check/reversals.hpp"

namespace vms::core {

frontier::frontier(int most_preemptions, bool reduces, std::int64_t most_runs)
    : most_preemptions_(most_preemptions),
      reduces_(reduces),
      most_runs_(static_cast<std::size_t>(most_runs)),
      pending_{branch{}},
      least_dropped_(most_preemptions + 1) {}

std::vector<deviation> frontier::take_next() {
  const branch& next = done_.emplace_back(pending_.extract(pending_.begin()).value());
  if (reduces_ && next.deviations != 0) done_identities_.insert(next.identity());
  std::vector<deviation> all;
  for (const branch* each = &next; each->deviations != 0; each = &done_[each->parent]) {
    all.push_back(each->taken);
  }
  return all;
}

void frontier::add(const branch& found) {
  if (found.preemptions > most_preemptions_) {
    met_bound_ = true;
    return;
  }
  if (done_identities_.contains(found.identity())) return;
  pending_.insert(found);
  if (done_.size() + pending_.size() <= most_runs_) return;
  const branch dropped = pending_.extract(std::prev(pending_.end())).value();
  least_dropped_ = std::min(least_dropped_, dropped.preemptions);
}

bool frontier::grow(const run_record& record) {
  const auto choices = record.choices();
  const branch last = done_.back();
  const bool repeats =
      last.deviations == 0 || (last.step < choices.size() && choices[last.step].hash == last.hash &&
                               choices[last.step].chosen == last.taken.target);
  if (!repeats || has(record.state().seen, sighting::full_log)) {
    least_dropped_ = 0;
    return repeats;
  }

  std::vector<bool> is_spent(choices.size());
  const auto branch_at = [&](std::size_t step, std::optional<actor_id> wanted) {
    if (is_spent[step]) return;
    is_spent[step] = !wanted;
    std::size_t parent = done_.size() - 1;
    while (parent != 0 && done_[parent].step >= step) parent = done_[parent].parent;
    const choice& made = choices[step];
    const auto options = record.options_at(step);
    // The default is the parent itself.
    for (std::size_t index = 1; index < options.size(); ++index) {
      if (wanted && options[index] != *wanted) continue;
      add({done_[parent].deviations + 1,
           done_[parent].preemptions + (index >= made.free_options ? 1 : 0),
           parent,
           static_cast<std::uint32_t>(step),
           {made.at, options[index]},
           made.hash});
    }
  };
  if (reduces_) {
    find_reversals(record, branch_at);
  } else {
    for (std::size_t step = last.deviations != 0 ? last.step + 1 : 0; step < choices.size(); ++step)
      branch_at(step, {});
  }
  return true;
}

int frontier::covered_preemptions() const noexcept {
  int least = least_dropped_;
  for (const branch& each : pending_) least = std::min(least, each.preemptions);
  return least - 1;
}

}  // namespace vms::core
