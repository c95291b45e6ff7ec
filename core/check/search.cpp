#include "check/search.hpp"

#include <unistd.h>

#include <algorithm>
#include <span>
#include <utility>

#include <vms/error.hpp>

#include "base/text.hpp"
#include "base/time.hpp"
#include "check/chooser.hpp"
#include "check/coverage.hpp"
#include "check/frontier.hpp"
#include "check/source_lines.hpp"
#include "check/token.hpp"

namespace vms::core {
namespace {

constexpr int shortening_runs = 400;
constexpr duration shortening_time = 20s;
constexpr std::size_t most_deviations_in_a_token = 2000;

class explorer {
 public:
  explorer(const check_options& chosen, run_record& record, const std::function<void()>& execute)
      : chosen_(chosen), record_(record), execute_(execute), seeds_(chosen.seed) {}

  check_result run() {
    if (!chosen_.replay.empty()) {
      replay();
    } else if (chosen_.strategy == check_strategy::exhaustive) {
      cover_with_reduction();
    } else if (chosen_.strategy == check_strategy::unreduced) {
      covered_.firm = cover(false);
    } else {
      while (may_go_on() && passes(seeded_plan())) {
        longest_run_ = std::max(longest_run_, record_.state().steps);
      }
    }
    result_.exhausted = result_ && covered_.is_complete(chosen_);
    for (std::string& note :
         result_ ? covered_.notes_on_pass(chosen_) : covered_.notes_on_failure())
      result_.notes.push_back(std::move(note));
    return std::move(result_);
  }

 private:
  verdict attempt(const plan& next) {
    record_.prepare(next);
    execute_();
    covered_.add(record_.state());
    return record_.state().result;
  }

  [[nodiscard]] bool may_go_on() const noexcept {
    return result_ && result_.runs < chosen_.runs && (covered_.met_vms || result_.runs == 0);
  }

  bool passes(const plan& next) {
    ++result_.runs;
    if (attempt(next) == verdict::none) return true;
    explain(next);
    return false;
  }

  [[nodiscard]] plan empty_plan(plan_mode mode) const {
    plan made;
    made.mode = mode;
    made.max_steps = static_cast<std::uint32_t>(chosen_.max_steps);
    return made;
  }

  plan seeded_plan() {
    const bool pct = chosen_.strategy == check_strategy::pct ||
                     (chosen_.strategy == check_strategy::mixed && result_.runs % 2 == 1);
    plan made = empty_plan(pct ? plan_mode::pct : plan_mode::random);
    made.seed = seeds_.next();
    made.expected_steps = longest_run_;
    if (pct && chosen_.preemptions > 0) {
      made.changes = 1 + static_cast<std::uint32_t>(
                             seeds_.below(static_cast<std::size_t>(chosen_.preemptions)));
    }
    return made;
  }

  [[nodiscard]] bool sees_memory() const noexcept {
    return has(covered_.seen, sighting::checked_code);
  }

  /// Without a view of memory, reduction rests on an assumption. It then gets a quarter of the
  /// runs, and a search that needs none gets the rest.
  void cover_with_reduction() {
    const coverage::reach reduced = cover(true);
    if (sees_memory()) {
      covered_.firm = reduced;
    } else {
      covered_.assumed = reduced;
      covered_.firm = cover(false);
    }
  }

  coverage::reach cover(bool reduces) {
    const auto afresh = [&] {
      return frontier(chosen_.preemptions, reduces, chosen_.runs - result_.runs);
    };
    frontier ahead = afresh();
    for (bool has_restarted = false; ahead.has_next() && may_go_on();) {
      plan next = empty_plan(plan_mode::by_actor);
      next.logs = true;
      next.deviations = ahead.take_next();
      if (!passes(next)) return {};
      if (!ahead.grow(record_)) {
        // A first run in a process is often unlike the others, because it initialises statics.
        if (std::exchange(has_restarted, true)) {
          covered_.is_repeatable = false;
        } else {
          ahead = afresh();
        }
      }
      if (reduces && !sees_memory() && result_.runs >= chosen_.runs / 4) break;
    }
    return {ahead.covered_preemptions(), ahead.met_bound()};
  }

  /// The plan that repeats the last run with no randomness.
  [[nodiscard]] plan as_taken() const {
    plan taken = empty_plan(plan_mode::by_actor);
    for (const choice& each : record_.choices()) {
      if (each.index != 0) taken.deviations.push_back({each.at, each.chosen});
    }
    return taken;
  }

  /// Drops ever smaller stretches of deviations, for as long as the run still fails in the same
  /// way.
  plan shorten(plan best, verdict failure) {
    const instant give_up = steady_now() + shortening_time;
    int budget = shortening_runs;
    for (auto width = std::ssize(best.deviations); width > 0;) {
      const auto before = best.deviations.size();
      for (std::ptrdiff_t end = std::ssize(best.deviations); end > 0; end -= width) {
        if (--budget < 0 || steady_now() > give_up) return best;
        end = std::min(end, std::ssize(best.deviations));
        plan shorter = best;
        const auto first = shorter.deviations.begin();
        shorter.deviations.erase(first + std::max<std::ptrdiff_t>(end - width, 0), first + end);
        if (attempt(shorter) == failure) best = as_taken();
      }
      if (width > 1 || best.deviations.size() == before) width /= 2;
    }
    return best;
  }

  void explain(const plan& failing) {
    const verdict failure = record_.state().result;
    plan best = as_taken();
    keep_failure(failing);
    // Another run past a limit would take as long again, and in a process it leaves VPs behind.
    if (failure == verdict::step_limit || failure == verdict::time_limit) {
      if (record_.state().process == getpid()) return;
      best = failing;
    } else {
      best = shorten(std::move(best), failure);
    }
    if (best.deviations.size() > most_deviations_in_a_token) best = failing;
    best.describe = true;
    if (attempt(best) == failure) {
      keep_failure(best);
    } else {
      result_.notes.emplace_back(
          "the failure did not recur with the same schedule, so it depends on something else too, "
          "such as the real time, addresses, or what an earlier run left behind");
    }
  }

  void keep_failure(plan replay) {
    replay.steps = record_.state().steps;
    replay.hash = record_.state().hash;
    result_.failure = readable_failure(record_);
    if (result_.failure.empty()) result_.failure = "deadlock";
    result_.steps = readable_steps(record_);
    result_.token = to_token(replay);
  }

  void replay() {
    plan recorded = from_token(chosen_.replay);
    recorded.describe = true;
    result_.runs = 1;
    const verdict outcome = attempt(recorded);
    if (outcome == verdict::diverged) throw usage_error(record_.state().message.data());
    if (outcome != verdict::none) keep_failure(recorded);
  }

  const check_options& chosen_;
  run_record& record_;
  const std::function<void()>& execute_;
  seeded_random seeds_;
  check_result result_;
  std::uint32_t longest_run_ = 0;
  coverage covered_;
};

}  // namespace

std::uint32_t validate(const check_options& chosen) {
  const auto require = [](bool holds, const char* rule) {
    if (!holds) throw usage_error(std::string("check: ") + rule);
  };
  require(chosen.runs >= 1, "there must be at least one run");
  require(chosen.preemptions >= 0 && chosen.preemptions <= 1000,
          "preemptions must be from 0 to 1,000");
  require(chosen.max_steps >= 1 && chosen.max_steps <= greatest_step_limit,
          "the step limit must be from 1 to 10,000,000");
  require(chosen.time_limit > 0ms && chosen.time_limit <= 24h,
          "the time limit must be from 1 ms to a day");
  return chosen.replay.empty() ? static_cast<std::uint32_t>(chosen.max_steps)
                               : from_token(chosen.replay).max_steps;
}

check_result search(const check_options& chosen, run_record& record,
                    const std::function<void()>& execute) {
  return explorer(chosen, record, execute).run();
}

}  // namespace vms::core

std::string vms::check_result::report() const {
  std::string text;
  std::span<const std::string> rest = notes;
  if (failure.empty()) {
    text = std::to_string(runs) + (runs == 1 ? " run passed" : " runs passed");
    if (!rest.empty()) text += ": " + rest.front(), rest = rest.subspan(1);
    text += '\n';
  } else {
    text = "run " + std::to_string(runs) + " failed: " + failure + '\n';
    if (!steps.empty()) text += "The schedule, shortened:\n  " + core::join(steps, "\n  ") + '\n';
    text += "token: " + token + '\n';
  }
  for (const std::string& note : rest) text += "note: " + note + '\n';
  return text;
}
