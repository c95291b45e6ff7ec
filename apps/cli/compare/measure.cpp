#include "compare/measure.hpp"

#include <fmt/format.h>
#include <unistd.h>

#include <cmath>
#include <limits>
#include <map>
#include <ranges>
#include <set>
#include <sstream>

#include <vms/error.hpp>

namespace vms::cli {
namespace {

constexpr double most_cost_of_tracing = 1.5;
constexpr std::size_t longest_last_words = 240;

/// The line of a failed program's output that most likely says why: the start of an uncaught
/// exception's or the runtime's message, or else the last.
std::string last_words(const std::string& output) {
  const words lines = pieces_of(output, '\n');
  const auto marked = std::find_if(lines.rbegin(), lines.rend(), [](const std::string& line) {
    return line.starts_with("what():") || line.starts_with("vms: ") ||
           line.find(": deadlock: ") != std::string::npos;
  });
  const std::string line = marked != lines.rend() ? *marked : lines.back();
  return fmt::format("{:.{}}", trimmed(replaced(line, "what():", "")), longest_last_words);
}

/// One run of the program, with the lines that it wrote to VMS_REPORT.
struct run_report {
  ending ended;
  std::vector<json> runtimes{};  // Those that had a timed region, if the program has any.
  std::optional<double> timed{};
  std::size_t started = 0;  // Runtimes, of any kind.
  std::string fault{};      // Of a plugin, even if the program caught the error.

  void read(const std::string& lines) {
    std::istringstream text(lines);
    for (std::string line; std::getline(text, line);) {
      const json parsed = json::parse(line, nullptr, false);
      if (!parsed.is_object()) continue;
      if (parsed.contains("timed_seconds"))
        timed = timed.value_or(0) + parsed.value("timed_seconds", 0.0);
      if (parsed.contains("scheduler")) runtimes.push_back(parsed);
      if (fault.empty()) fault = parsed.value("fault", "");
    }
    started = runtimes.size();
    if (timed)
      std::erase_if(runtimes, [](const json& each) { return !each.contains("timed_seconds"); });
  }

  [[nodiscard]] double sum(const char* field) const {
    double total = 0;
    for (const json& each : runtimes) total += each.value(field, 0.0);
    return total;
  }
  [[nodiscard]] double seconds() const {
    return timed.value_or(runtimes.empty() ? ended.seconds : sum("seconds"));
  }

  /// Empty if the run succeeded.
  [[nodiscard]] std::string failure() const {
    if (!fault.empty() || ended.failure.empty()) return fault;
    const std::string said = last_words(ended.output);
    return ended.failure + (said.empty() ? "" : ": " + said);
  }
};

class session {
 public:
  session(comparison& into, std::vector<entrant>& entrants, const compare_flags& chosen)
      : into_(into), entrants_(entrants), chosen_(chosen) {}

  void measure() {
    const bool draws = !chosen_.html.empty();
    const bool traces = draws || !into_.simulated;
    total_ = entrants_.size() * (chosen_.runs + (into_.simulated ? 0 : 1) + (traces ? 1 : 0));
    for (int round = into_.simulated ? 1 : 0; round <= chosen_.runs; ++round) {
      for (entrant& each : entrants_) time(each, round);
    }
    for (entrant& each : entrants_) {
      require_runtime_of(each.result);
      if (traces) trace(each, draws);
      if (!each.result.ok()) continue;
      if (into_.simulated) explain_simulation(each.result);
      if (!into_.simulated && draws) estimate_span(each);
    }
    if (on_terminal_) fmt::print(stderr, "\r\033[K");
    if (chains_.size() != 1) return;  // They depend on the program's arguments.
    into_.work = median_of(chains_.begin()->second.works);
    into_.span = chains_.begin()->second.span;
  }

 private:
  struct chain {
    std::vector<double> works;
    double span = std::numeric_limits<double>::infinity();

    void note(const run_report& result) {
      works.push_back(result.sum("work"));
      span = std::min(span, result.sum("span"));  // Noise can only lengthen it.
    }
  };

  run_report run(const entrant& which, variables environment = {}) {
    const temporary_file lines;
    environment.insert(which.environment.begin(), which.environment.end());
    environment.insert(
        {{"VMS_HOST_GBS", host_gbs_}, {"VMS_REPORT", lines.path()}, {"VMS_TRACE", ""}});
    if (!into_.simulated) environment.emplace("VMS_SIMULATE", "");
    run_report result{run_command(which.result.command, environment, chosen_.time_limit)};
    if (result.ended.status == 2 && !chosen_.workload.empty())
      throw usage_error(result.ended.output);
    result.read(lines.text());
    return result;
  }

  void show_progress(const candidate& which, const std::string& doing) {
    fmt::print(stderr, "{}[{}/{}] {}: {}{}", on_terminal_ ? "\r\033[K" : "", ++done_, total_,
               which.title(), doing, on_terminal_ ? "" : "\n");
  }

  static void fail(candidate& which, const std::string& cause, const std::string& output = {}) {
    which.failure = cause;
    which.why.reset();
    fmt::print(stderr, "\nvms: {} failed: {}\n{}\n", which.title(), cause, output);
  }

  void time(entrant& entered, int round) {
    candidate& which = entered.result;
    show_progress(which, !which.ok()  ? "skipped"
                         : round == 0 ? "warming up"
                                      : fmt::format("run {}", round));
    if (!which.ok()) return;
    const run_report result = run(entered);
    if (!result.failure().empty()) return fail(which, result.failure(), result.ended.output);
    if (result.runtimes.empty() && into_.simulated)
      return fail(which, no_runtime(result) + ", so there is nothing to simulate",
                  result.ended.output);
    if (result.started == 0) {
      without_runtime_[&which] = result.ended.output;
    } else {
      with_runtime_.insert(which.command);
    }
    note_override(entered, result);
    if (round == 0) return;
    which.runs.push_back(result.seconds());
    which.run_steals.push_back(result.sum("steals"));
    if (!into_.simulated) return;
    if (host_gbs_.empty())
      host_gbs_ = fmt::format("{}", result.runtimes.back().value("core_gbs", 0.0));
    simulated_[&which].push_back(result);
  }

  /// A program that gives up when its scheduler does not start would otherwise be the fastest.
  void require_runtime_of(candidate& which) {
    if (!which.ok() || !without_runtime_.contains(&which) || !with_runtime_.contains(which.command))
      return;
    fail(which, "no VMS runtime ran to its end, though one did in other runs",
         without_runtime_[&which]);
  }

  static std::string no_runtime(const run_report& result) {
    return result.timed ? "it had no VMS runtime in its timed regions"
                        : "it started no VMS runtime";
  }

  static void note_override(entrant& entered, const run_report& result) {
    candidate& which = entered.result;
    if (result.runtimes.empty()) {
      which.overridden =
          no_runtime(result) + (result.timed ? "" : "; this is the whole process's time");
    }
    const auto note = [&](const std::string& what, const auto& instead) {
      which.overridden = fmt::format("the program overrode {} with {}", what, instead);
    };
    for (const json& each : result.runtimes) {
      for (const auto& [varied, given] : entered.choices) {
        if (const auto instead = chosen_instead(*varied, *given, each)) note(varied->key, *instead);
      }
      if (each.value("cores", 0) != which.cores) note("the cores", each.value("cores", 0));
      if (each.value("scheduler", "") != which.scheduler)
        note("the scheduler", each.value("scheduler", ""));
    }
  }

  void explain_simulation(candidate& which) {
    const std::vector<run_report>& results = simulated_[&which];
    const double median = median_of(which.runs);
    const run_report& typical = *std::ranges::min_element(
        results, {}, [&](const run_report& each) { return std::abs(each.seconds() - median); });
    which.why = explain(typical.runtimes);
    for (const char* key : {"core_gbs", "node_gbs", "link_gbs", "memory_policy"}) {
      const json used = typical.runtimes.back().value(key, json());
      const bool differs = into_.memory.contains(key) && into_.memory[key] != used;
      into_.memory[key] = differs && used.is_string() ? json("various") : used;
    }
    const auto least = [&](const char* field) {
      return std::ranges::min(
          results | std::views::transform([=](const run_report& each) { return each.sum(field); }));
    };
    which.bounds = {least("work") / which.cores, least("span"), least("bandwidth_seconds")};
    for (const run_report& each : results) chains_[which.command].note(each);
  }

  void trace(entrant& entered, bool keeps_trace) {
    candidate& which = entered.result;
    show_progress(which, which.ok() ? "tracing" : "skipped");
    if (!which.ok()) return;
    const temporary_file file;
    const run_report result = run(entered, {{"VMS_TRACE", file.path()}});
    if (!result.failure().empty())
      return fail(which, "in the traced run, " + result.failure(), result.ended.output);
    if (keeps_trace) keep(which, file.text(), result.started);
    if (into_.simulated) return;
    which.why = explain(result.runtimes);
    if (!which.why) return;
    const double median = median_of(which.runs);
    which.bounds.work = median * which.why->time.front().value_or(0);
    if (result.seconds() > most_cost_of_tracing * std::ranges::max(which.runs) + 1e-3) {
      which.why->doubts.push_back(fmt::format(
          "tracing made the run {:.1f} times as long, so the split of its time is rough",
          result.seconds() / std::max(median, 1e-9)));
    }
  }

  void keep(candidate& which, const std::string& trace, std::size_t runtimes) {
    if (trace.empty()) return;
    try {
      which.traced = read_trace(trace);
      which.traced->runtimes = runtimes;
      which.traced->thin(slices_on_a_page / entrants_.size());
    } catch (const std::runtime_error& error) {  // As when two of its processes wrote at once.
      fmt::print(stderr, "\nvms: {} gets no timeline, as its trace cannot be read: {}\n",
                 which.title(), error.what());
    }
  }

  /// Only the simulator follows chains of work, so a real run borrows its parallelism.
  void estimate_span(entrant& entered) {
    candidate& which = entered.result;
    if (!which.why) return;
    if (simulated_commands_.insert(which.command).second) {
      const run_report result =
          run(entered, {{"VMS_SIMULATE", "core:64 pu:1"}, {"VMS_CORES", "64"}});
      if (result.failure().empty() && result.sum("work") > 0) chains_[which.command].note(result);
    }
    const auto found = chains_.find(which.command);
    if (found == chains_.end()) return;
    const double span =
        which.bounds.work * which.cores * found->second.span / found->second.works[0];
    if (span <= median_of(which.runs)) which.bounds.span = span;  // Or the runs refute it.
  }

  comparison& into_;
  std::vector<entrant>& entrants_;
  const compare_flags& chosen_;
  bool on_terminal_ = isatty(STDERR_FILENO) != 0;
  std::size_t done_ = 0;
  std::size_t total_ = 0;
  std::string host_gbs_;  // Measured anew for each candidate, it would decide between them.
  std::map<const candidate*, std::vector<run_report>> simulated_;
  std::map<const candidate*, std::string> without_runtime_;  // With what the program printed.
  std::set<words> with_runtime_;
  std::set<words> simulated_commands_;
  std::map<words, chain> chains_;
};

}  // namespace

void measure(comparison& into, std::vector<entrant> entrants, const compare_flags& chosen) {
  session(into, entrants, chosen).measure();
  for (entrant& each : entrants) into.candidates.push_back(std::move(each.result));
}

}  // namespace vms::cli
