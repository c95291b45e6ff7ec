#include "check/search.hpp"

#include <unistd.h>

#include <algorithm>
#include <optional>

#include <vms/error.hpp>

#include "base/text.hpp"
#include "base/time.hpp"
#include "check/chooser.hpp"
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
    if (!chosen_.replay.empty()) return replay();
    for (std::optional<plan> next = first_plan(); next; next = following_plan()) {
      ++result_.runs;
      if (attempt(*next) != verdict::none) return explain(*next);
      longest_run_ = std::max(longest_run_, record_.state().steps);
    }
    return finished();
  }

 private:
  verdict attempt(const plan& next) {
    record_.prepare(next);
    execute_();
    met_threads_ = met_threads_ || record_.state().met_threads;
    met_io_ = met_io_ || record_.state().met_io;
    met_vms_ = met_vms_ || record_.state().process != 0;
    return record_.state().result;
  }

  [[nodiscard]] plan empty_plan(plan_mode mode) const {
    plan made;
    made.mode = mode;
    made.max_steps = static_cast<std::uint32_t>(chosen_.max_steps);
    return made;
  }

  plan first_plan() {
    return chosen_.strategy == check_strategy::exhaustive ? empty_plan(plan_mode::by_index)
                                                          : seeded_plan();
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

  std::optional<plan> following_plan() {
    const bool exhaustive = chosen_.strategy == check_strategy::exhaustive;
    std::optional<plan> next = exhaustive ? next_branch() : seeded_plan();
    result_.exhausted = !next && !met_threads_ && !met_io_;
    return result_.runs < chosen_.runs && met_vms_ ? next : std::nullopt;
  }

  /// Depth first: takes the next option at the last choice that has one within the bound.
  [[nodiscard]] std::optional<plan> next_branch() const {
    const auto choices = record_.choices();
    const auto preempts = [](const choice& each) { return each.index >= each.free_options; };
    auto spent = std::ranges::count_if(choices, preempts);
    for (std::size_t depth = choices.size(); depth-- > 0;) {
      choice changed = choices[depth];
      spent -= preempts(changed) ? 1 : 0;
      ++changed.index;
      if (changed.index >= changed.options || (preempts(changed) && spent >= chosen_.preemptions))
        continue;
      plan next = empty_plan(plan_mode::by_index);
      for (const choice& each : choices.first(depth)) {
        if (each.index != 0) next.deviations.push_back({each.at, each.index});
      }
      next.deviations.push_back({changed.at, changed.index});
      return next;
    }
    return std::nullopt;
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

  check_result explain(const plan& failing) {
    const verdict failure = record_.state().result;
    plan best = as_taken();
    keep_failure(failing);
    // Another run past a limit would take as long again, and in a process it leaves VPs behind.
    if (failure == verdict::step_limit || failure == verdict::time_limit) {
      if (record_.state().process == getpid()) return finished();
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
          "such as the "
          "real time, addresses, or what an earlier run left behind");
    }
    return finished();
  }

  void keep_failure(plan replay) {
    replay.steps = record_.state().steps;
    replay.hash = record_.state().hash;
    result_.failure = record_.state().message.data();
    if (result_.failure.empty()) result_.failure = "deadlock";
    result_.steps = record_.lines();
    result_.token = to_token(replay);
  }

  check_result replay() {
    plan recorded = from_token(chosen_.replay);
    recorded.describe = true;
    result_.runs = 1;
    const verdict outcome = attempt(recorded);
    if (outcome == verdict::diverged) throw usage_error(record_.state().message.data());
    if (outcome != verdict::none) keep_failure(recorded);
    return finished();
  }

  check_result finished() {
    if (!met_vms_)
      result_.notes.emplace_back(
          "the program started no VMS runtime, so there was nothing to explore");
    if (met_threads_) {
      result_.notes.emplace_back(
          "outside threads took part. Their timing is not explored, and a replay may differ");
    }
    if (met_io_) {
      result_.notes.emplace_back(
          "the test waited for real I/O or vms::blocking. Its timing is not explored, and a replay "
          "may differ");
    }
    return std::move(result_);
  }

  const check_options& chosen_;
  run_record& record_;
  const std::function<void()>& execute_;
  seeded_random seeds_;
  check_result result_;
  std::uint32_t longest_run_ = 0;
  bool met_threads_ = false;
  bool met_io_ = false;
  bool met_vms_ = false;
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
  if (failure.empty()) {
    text = std::to_string(runs) + (runs == 1 ? " run passed" : " runs passed") +
           (exhausted ? ": that is every schedule within the bound on preemptions\n" : "\n");
  } else {
    text = "run " + std::to_string(runs) + " failed: " + failure + '\n';
    if (!steps.empty()) text += "The schedule, shortened:\n  " + core::join(steps, "\n  ") + '\n';
    text += "token: " + token + '\n';
  }
  for (const std::string& note : notes) text += "note: " + note + '\n';
  return text;
}
