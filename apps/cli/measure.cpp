#include "measure.hpp"

#include <fmt/format.h>
#include <unistd.h>

#include <cmath>
#include <map>
#include <sstream>

#include <vms/error.hpp>

#include "process.hpp"

namespace vms::cli {
namespace {

constexpr double most_cost_of_tracing = 1.5;

/// One run of the program, with the lines that it wrote to VMS_REPORT.
struct report {
  ending ended;
  std::vector<json> runtimes{};  // Those that had a timed region, if the program has any.
  std::optional<double> timed{};

  void read(const std::string& lines) {
    std::istringstream text(lines);
    for (std::string line; std::getline(text, line);) {
      const json parsed = json::parse(line, nullptr, false);
      if (!parsed.is_object()) continue;
      if (parsed.contains("timed_seconds"))
        timed = timed.value_or(0) + parsed.value("timed_seconds", 0.0);
      if (parsed.contains("scheduler")) runtimes.push_back(parsed);
    }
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
};

class session {
 public:
  session(comparison& into, const compare_flags& chosen, const words& command)
      : into_(into), chosen_(chosen), command_(command) {}

  void measure() {
    const bool draws = !chosen_.html.empty();
    const bool traces = draws || !into_.simulated();
    total_ =
        into_.candidates.size() * (chosen_.runs + (into_.simulated() ? 0 : 1) + (traces ? 1 : 0));
    for (int round = into_.simulated() ? 1 : 0; round <= chosen_.runs; ++round) {
      for (candidate& each : into_.candidates) time(each, round);
    }
    for (candidate& each : into_.candidates) {
      if (traces) trace(each, draws);
      if (into_.simulated() && each.ok()) explain_median_run(each);
    }
    if (draws && !into_.simulated()) find_work_and_span(into_.candidates[0]);
    if (on_terminal_) fmt::print(stderr, "\r\033[K");
    if (works_.empty()) return;
    into_.work = median_of(works_);
    into_.span = std::ranges::min(spans_);  // Noise can only lengthen it.
  }

 private:
  report run(const candidate& which, const std::string& machine,
             const std::string& trace_path = {}) {
    const temporary_file lines;
    report result{run_command(command_,
                              {{"VMS_SCHEDULER", which.path},
                               {"VMS_CORES", std::to_string(which.cores)},
                               {"VMS_SIMULATE", machine},
                               {"VMS_HOST_GBS", host_gbs_},
                               {"VMS_REPORT", lines.path()},
                               {"VMS_TRACE", trace_path}},
                              chosen_.time_limit)};
    if (result.ended.status == 2 && !chosen_.workload.empty())
      throw usage_error(result.ended.output);
    result.read(lines.text());
    return result;
  }

  void show_progress(const candidate& which, const std::string& doing) {
    fmt::print(stderr, "{}[{}/{}] {}: {}{}", on_terminal_ ? "\r\033[K" : "", ++done_, total_,
               which.title(), doing, on_terminal_ ? "" : "\n");
  }

  void time(candidate& which, int round) {
    show_progress(which, !which.ok()  ? "skipped"
                         : round == 0 ? "warming up"
                                      : fmt::format("run {}", round));
    if (!which.ok()) return;
    const report result = run(which, into_.topology);
    which.failure = result.ended.failure;
    if (which.ok() && result.runtimes.empty() && into_.simulated()) {
      which.failure = no_runtime(result) + ", so there is nothing to simulate";
    }
    if (!which.ok()) {
      fmt::print(stderr, "\nvms: {} failed: {}\n{}\n", which.title(), which.failure,
                 result.ended.output);
      return;
    }
    note_override(which, result);
    if (round == 0) return;
    which.seconds.push_back(result.seconds());
    which.steals.push_back(result.sum("steals"));
    if (!into_.simulated()) return;
    if (host_gbs_.empty())
      host_gbs_ = fmt::format("{}", result.runtimes.back().value("core_gbs", 0.0));
    note_work(result);
    simulated_[&which].push_back(result);
  }

  static std::string no_runtime(const report& result) {
    return result.timed ? "it had no VMS runtime in its timed regions"
                        : "it started no VMS runtime";
  }

  static void note_override(candidate& which, const report& result) {
    if (result.runtimes.empty()) {
      which.overridden =
          no_runtime(result) + (result.timed ? "" : "; this is the whole process's time");
    }
    for (const json& each : result.runtimes) {
      if (each.value("scheduler", "") != which.scheduler) {
        which.overridden = "the program overrode the scheduler with " + each.value("scheduler", "");
      } else if (each.value("cores", 0) != which.cores) {
        which.overridden =
            fmt::format("the program overrode the cores with {}", each.value("cores", 0));
      }
    }
  }

  void note_work(const report& result) {
    works_.push_back(result.sum("work"));
    spans_.push_back(result.sum("span"));
  }

  void explain_median_run(candidate& which) {
    const report& typical = *std::ranges::min_element(
        simulated_[&which], {},
        [&](const report& each) { return std::abs(each.seconds() - which.median()); });
    which.why = explain(typical.runtimes);
    for (const char* key : {"core_gbs", "node_gbs", "link_gbs", "memory_policy"}) {
      into_.memory[key] = typical.runtimes.back().value(key, json());
    }
  }

  void trace(candidate& which, bool keeps_trace) {
    show_progress(which, "tracing");
    if (!which.ok()) return;
    const temporary_file file;
    const report result = run(which, into_.topology, file.path());
    if (!result.ended.failure.empty()) {
      fmt::print(stderr, "\nvms: the traced run of {} failed: {}\n{}\n", which.title(),
                 result.ended.failure, result.ended.output);
      which.failure = result.ended.failure;
      return;
    }
    if (keeps_trace) which.trace = json::parse(file.text(), nullptr, false);
    if (into_.simulated()) return;
    which.why = explain(result.runtimes);
    if (which.why && result.seconds() > most_cost_of_tracing * which.slowest() + 1e-3) {
      which.why->doubts.push_back(fmt::format(
          "tracing made the run {:.1f} times as long, so the split of its time is rough",
          result.seconds() / std::max(which.median(), 1e-9)));
    }
  }

  void find_work_and_span(candidate which) {
    which.cores = 64;
    const report result = run(which, "core:64 pu:1");
    if (result.ended.failure.empty() && !result.runtimes.empty()) note_work(result);
  }

  comparison& into_;
  const compare_flags& chosen_;
  const words& command_;
  bool on_terminal_ = isatty(STDERR_FILENO) != 0;
  std::size_t done_ = 0;
  std::size_t total_ = 0;
  std::string host_gbs_;  // Measured anew for each candidate, it would decide between them.
  std::vector<double> works_;
  std::vector<double> spans_;
  std::map<const candidate*, std::vector<report>> simulated_;
};

}  // namespace

void measure(comparison& into, const compare_flags& chosen, const words& command) {
  session(into, chosen, command).measure();
}

}  // namespace vms::cli
