#include "results/comparison.hpp"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>
#include <map>

namespace vms::cli {
namespace {

constexpr std::string_view failed_mark = "failed: ";

bool has_runs(const candidate& which) { return which.ok() && !which.runs.empty(); }

struct standing {
  const candidate* best;
  ratio slowdown;
  verdict judged;
};

template <class Filter>
standing stand(const candidate& which, const std::vector<candidate>& all, Filter is_rival) {
  const candidate* best = nullptr;
  std::size_t count = 0;
  for (const candidate& each : all) {
    if (!has_runs(each) || each.cores != which.cores || !is_rival(each)) continue;
    ++count;
    if (best == nullptr || each.seconds < best->seconds) best = &each;
  }
  if (best == &which) return {best, {}, verdict::fastest};
  const ratio slowdown = paired_ratio(which.runs, best->runs, count - 1);
  return {best, slowdown, verdict_on(slowdown)};
}

std::string doubt_about(verdict judged, const std::string& rival) {
  if (judged == verdict::within_noise) return "within the noise of " + rival;
  if (judged != verdict::too_few_runs) return {};
  return "too few runs to tell if it is within the noise of " + rival;
}

void judge(candidate& which, const std::vector<candidate>& all) {
  const standing overall = stand(which, all, [](const candidate&) { return true; });
  which.slowdown = overall.slowdown;
  which.judged = overall.judged;
  which.note = doubt_about(overall.judged, "the fastest");
  if (!which.note.empty() || overall.best->command == which.command) return;

  // The fastest may only have had a smaller problem.
  const auto [best, slowdown, judged] =
      stand(which, all, [&](const candidate& other) { return other.command == which.command; });
  which.note = judged != verdict::slower
                   ? doubt_about(judged, best->series())
                   : fmt::format("{:.2f} times as long as {} ({:.2f} to {:.2f})", slowdown.value,
                                 best->series(), slowdown.low, slowdown.high);
}

}  // namespace

std::string candidate::series() const {
  std::string text = scheduler;
  for (const setting& each : settings) {
    if (each.is_extra()) text += ' ' + each.key + '=' + each.value;
  }
  return text;
}

void candidate::recall(const std::string& stored_note) {
  note = stored_note;
  if (note.starts_with(failed_mark)) {
    failure = note.substr(failed_mark.size());
  } else if (note.starts_with("the program overrode ") || note.starts_with("it ")) {
    overridden = note;
  }
}

const candidate* comparison::baseline() const {
  const auto first = std::ranges::find_if(candidates, &candidate::ok);
  return first != candidates.end() ? &*first : nullptr;
}

bool comparison::has_nodes() const {
  return std::ranges::any_of(candidates, [](const candidate& each) {
    return each.why && each.why->data_by_node.size() > 1;
  });
}

words comparison::doubts() const {
  // Doubts that differ only in a figure are one doubt, in the words of the first that has it.
  std::map<std::string, std::pair<std::string, words>> grouped;
  for (const candidate& each : candidates) {
    for (const std::string& doubt : each.why ? each.why->doubts : words()) {
      std::string kind = doubt;
      std::erase_if(kind, [](char letter) { return letter >= '0' && letter <= '9'; });
      grouped.try_emplace(kind, doubt, words()).first->second.second.push_back(each.title());
    }
  }
  words all;
  for (const auto& [kind, found] : grouped) {
    const auto& [doubt, whose] = found;
    all.push_back(whose.size() == candidates.size()
                      ? doubt
                      : fmt::format("{} ({})", doubt, fmt::join(whose, ", ")));
  }
  return all;
}

words comparison::footnotes() const {
  words notes;
  if (memory.is_object()) {
    notes.push_back(fmt::format(
        "Simulated bandwidth: {:.3g} GB/s for a core, {:.3g} for a node, {:.3g} for a link.",
        memory.value("core_gbs", 0.0), memory.value("node_gbs", 0.0),
        memory.value("link_gbs", 0.0)));
  }
  const auto is_explained = [](const candidate& each) { return each.why.has_value(); };
  if (!simulated && std::ranges::any_of(candidates, is_explained)) {
    notes.emplace_back(
        "The cores' time is from one more run, traced. In a real run, work includes waiting for "
        "memory.");
  }
  return notes;
}

void score(comparison& measured) {
  for (candidate& each : measured.candidates) {
    if (!each.ok()) each.note = std::string(failed_mark) + each.failure;
    if (!has_runs(each)) continue;
    const auto [least, most] = std::ranges::minmax(each.runs);
    each.seconds = median_of(each.runs);
    each.spread = each.seconds > 0 ? (most - least) / each.seconds : 0;
    if (!each.run_steals.empty())
      each.steals = static_cast<std::int64_t>(median_of(each.run_steals));
  }
  const candidate* const baseline = measured.baseline();
  for (candidate& each : measured.candidates) {
    if (!has_runs(each)) continue;
    if (has_runs(*baseline))
      each.speedup = &each == baseline ? ratio{} : paired_ratio(baseline->runs, each.runs);
    judge(each, measured.candidates);
    if (!each.overridden.empty()) each.note = each.overridden;
  }
}

}  // namespace vms::cli
