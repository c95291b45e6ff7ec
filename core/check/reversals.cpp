#include "check/reversals.hpp"

#include <algorithm>
#include <bit>
#include <vector>

namespace vms::core {
namespace {

constexpr std::size_t most_clock_entries = std::size_t{1} << 25U;

/// Steps are counted from one here, so that zero is none.
class run_analysis {
 public:
  run_analysis(const run_record& record, const reversal_sink& reverse)
      : record_(record), reverse_(reverse), choices_(record.choices()), steps_(1) {
    std::vector<std::uint32_t> step_of_choice(choices_.size() + 1);
    for (std::uint32_t at = 0; at < choices_.size(); ++at) {
      if (!choices_[at].is_draw) add_step(at, step_of_choice[choices_[at].cause]);
      steps_.back().end = at + 1;
      steps_.back().is_empty &= record.touches_at(at).empty() && !choices_[at].is_draw;
      step_of_choice[at + 1] = static_cast<std::uint32_t>(steps_.size() - 1);
    }
  }

  void run() {
    const bool is_too_large = steps_.size() * actors_ > most_clock_entries;
    for (std::size_t at = 0; at < choices_.size(); ++at) {
      if (is_too_large || choices_[at].is_draw || choices_[at].is_irregular) reverse_(at, {});
    }
    if (is_too_large || steps_.size() == 1) return;

    clocks_.resize(steps_.size() * actors_);
    places_.resize(record_.state().places + 1);
    latest_.resize(actors_);
    for (std::uint32_t now = 1; now < steps_.size(); ++now) visit(now);
    // The program ended while others could still run, and what they would have done is unknown.
    const auto last = static_cast<std::uint32_t>(steps_.size() - 1);
    if (choice_of(last).options > 1) reverse_before(last, {});
  }

 private:
  struct step {
    std::uint32_t begin = 0;  // Its choices: one, and then any draws.
    std::uint32_t end = 0;
    std::uint32_t actor = 0;  // Numbered with no gaps.
    std::uint32_t cause = 0;
    std::uint32_t turn = 0;          // The first of the actor's steps in a row that this is among.
    std::uint32_t earlier_turn = 0;  // For that first: the turn before, if that was cut short.
    bool is_empty = true;
    bool is_irregular = false;
  };
  struct place {
    std::uint32_t write = 0;
    std::vector<std::uint32_t> reads;  // Since then.
  };
  struct actor_facts {
    std::uint32_t number = UINT32_MAX;
    std::uint32_t unfinished_turn = 0;
  };

  [[nodiscard]] const choice& choice_of(std::uint32_t number) const {
    return choices_[steps_[number].begin];
  }
  std::span<std::uint32_t> clock_of(std::uint32_t number) {
    return std::span(clocks_).subspan(number * actors_, actors_);
  }

  void add_step(std::uint32_t at, std::uint32_t cause) {
    const choice& made = choices_[at];
    const auto now = static_cast<std::uint32_t>(steps_.size());
    if (facts_.size() <= made.chosen) facts_.resize(made.chosen + 1);
    if (now > 1) {
      facts_[choice_of(now - 1).chosen].unfinished_turn =
          made.last_goes_on ? steps_.back().turn : 0;
      steps_.back().is_irregular |= made.is_irregular;
    }
    actor_facts& facts = facts_[made.chosen];
    if (facts.number == UINT32_MAX) facts.number = static_cast<std::uint32_t>(actors_++);
    if (steps_[cause].actor != facts.number) steps_[cause].is_empty = false;
    const bool continues = now > 1 && made.last_goes_on && steps_.back().actor == facts.number;
    steps_.push_back({.begin = at,
                      .actor = facts.number,
                      .cause = cause,
                      .turn = continues ? steps_.back().turn : now,
                      .earlier_turn = facts.unfinished_turn,
                      .is_irregular = made.is_irregular});
  }

  void visit(std::uint32_t now) {
    const step& current = steps_[now];
    const auto clock = clock_of(now);
    const auto follow = [&](std::uint32_t earlier) {
      std::ranges::transform(clock, clock_of(earlier), clock.begin(), std::ranges::max);
    };
    follow(latest_[current.actor]);
    follow(current.cause);
    rivals_.assign(1, last_irregular_);
    if (current.is_irregular) {
      rivals_.insert(rivals_.end(), latest_.begin(), latest_.end());
      last_irregular_ = now;
    }
    for (std::uint32_t at = current.begin; at < current.end; ++at) {
      for (const std::uint32_t word : record_.touches_at(at)) {
        const auto touched = std::bit_cast<touch>(word);
        place& used = places_[touched.place()];
        if (touched.kind() == touch_kind::follows) {
          follow(used.write);
        } else {
          use(used, touched.kind(), now);
        }
      }
    }
    latest_[current.actor] = clock[current.actor] = now;
    std::ranges::sort(rivals_, std::greater<>());
    for (const std::uint32_t rival : rivals_) {
      if (rival <= clock[steps_[rival].actor]) continue;
      reverse_before(rival, choice_of(now).chosen);
      follow(rival);
    }
  }

  void use(place& used, touch_kind kind, std::uint32_t now) {
    rivals_.push_back(used.write);
    if (kind == touch_kind::reads) return used.reads.push_back(now);
    rivals_.insert(rivals_.end(), used.reads.begin(), used.reads.end());
    used.reads.clear();
    used.write = now;
  }

  void reverse_before(std::uint32_t rival, std::optional<actor_id> option) {
    // To interrupt after a step that touches nothing is the same as to interrupt before it.
    const std::uint32_t turn = steps_[rival].turn;
    while (rival > turn && steps_[rival - 1].is_empty && !steps_[rival - 1].is_irregular) --rival;
    if (rival != turn) try_at(rival, option);
    for (std::uint32_t each = turn; each != 0; each = steps_[each].earlier_turn) {
      try_at(each, option);
    }
  }

  void try_at(std::uint32_t number, std::optional<actor_id> option) {
    while (number > 1 && choice_of(number).is_overdue) --number, option.reset();
    const auto options = record_.options_at(steps_[number].begin);
    if (option && std::ranges::find(options, *option) == options.end()) option.reset();
    reverse_(steps_[number].begin, option);
  }

  const run_record& record_;
  const reversal_sink& reverse_;
  std::span<const choice> choices_;
  std::vector<step> steps_;
  std::vector<actor_facts> facts_;
  std::size_t actors_ = 0;
  std::vector<std::uint32_t> clocks_;  // For each step, the last of each actor's that it follows.
  std::vector<std::uint32_t> latest_;
  std::vector<place> places_;
  std::vector<std::uint32_t> rivals_;
  std::uint32_t last_irregular_ = 0;
};

}  // namespace

void find_reversals(const run_record& record, const reversal_sink& reverse) {
  run_analysis(record, reverse).run();
}

}  // namespace vms::core
