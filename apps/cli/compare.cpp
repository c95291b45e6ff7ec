// `vms compare`: runs the candidates in turn, so that a drift in the machine touches all alike.
#include <fmt/format.h>
#include <fmt/ranges.h>
#include <unistd.h>

#include <cstring>
#include <fstream>
#include <set>
#include <sstream>

#include <vms/error.hpp>
#include <vms/plugin/catalog.hpp>
#include <vms/runtime.hpp>
#include <vms/topology.hpp>

#include "comparison.hpp"
#include "process.hpp"
#include "workloads.hpp"

namespace vms::cli {
namespace {

constexpr double least_noise = 0.02;

std::vector<candidate> list_candidates(const compare_flags& chosen) {
  std::vector<plugin::catalog_entry> schedulers;
  for (const std::string& name : chosen.schedulers)
    schedulers.push_back(plugin::find_plugin("scheduler=" + name));
  if (schedulers.empty()) {
    schedulers = plugin::list_plugins().plugins;
    std::erase_if(schedulers, [](const auto& each) { return each.kind != "scheduler"; });
    std::ranges::sort(schedulers, {},
                      [](const auto& each) { return std::pair(each.name != "steal", each.name); });
  }
  const topology machine = read_topology(chosen.topology);
  std::set<int> counts(chosen.cores.begin(), chosen.cores.end());
  if (counts.empty()) counts.insert(static_cast<int>(machine.masters.size()));
  options most;
  most.cores = *counts.rbegin();
  most.pin = true;
  if (!read_topology(chosen.topology, most).pinned) {
    const std::string excess = fmt::format("the machine has fewer than {} cores", *most.cores);
    if (!chosen.topology.empty())
      throw usage_error(excess + "; simulate a larger one, or lower --cores");
    fmt::print(stderr, "vms: {}, so masters will share them\n", excess);
  }
  std::vector<candidate> all;
  for (const int cores : counts) {
    for (const auto& each : schedulers) all.push_back({each.name, each.path, cores});
  }
  return all;
}

class session {
 public:
  session(const compare_flags& chosen, words command)
      : chosen_(chosen), command_(std::move(command)) {}

  void measure(comparison& into) {
    const bool traces = !chosen_.html.empty();
    total_ =
        into.candidates.size() * (chosen_.runs + (into.simulated() ? 0 : 1) + (traces ? 1 : 0));
    for (int round = into.simulated() ? 1 : 0; round <= chosen_.runs; ++round) {
      for (candidate& each : into.candidates) time(each, round);
    }
    for (candidate& each : into.candidates) {
      if (traces) trace(each);
    }
    if (traces && !into.simulated()) find_work_and_span(into.candidates[0]);
    if (on_terminal_) fmt::print(stderr, "\r\033[K");
    if (works_.empty()) return;
    into.work = median_of(works_);
    into.span = std::ranges::min(spans_);  // Noise can only lengthen it.
  }

 private:
  struct report {
    ending ended;
    std::vector<json> runtimes;

    [[nodiscard]] double sum(const char* field) const {
      double total = 0;
      for (const json& each : runtimes) total += each.value(field, 0.0);
      return total;
    }
  };

  report run(const candidate& which, const std::string& machine,
             const std::string& trace_path = {}) {
    const temporary_file lines;
    report result{run_command(command_,
                              {{"VMS_SCHEDULER", which.path},
                               {"VMS_CORES", std::to_string(which.cores)},
                               {"VMS_SIMULATE", machine},
                               {"VMS_REPORT", lines.path()},
                               {"VMS_TRACE", trace_path}},
                              chosen_.time_limit),
                  {}};
    if (result.ended.status == 2 && !chosen_.workload.empty())
      throw usage_error(result.ended.output);
    std::istringstream text(lines.text());
    for (std::string line; std::getline(text, line);) {
      if (json parsed = json::parse(line, nullptr, false); parsed.is_object())
        result.runtimes.push_back(parsed);
    }
    return result;
  }

  void show_progress(const candidate& which, const std::string& doing) {
    fmt::print(stderr, "{}[{}/{}] {} on {}: {}{}", on_terminal_ ? "\r\033[K" : "", ++done_, total_,
               which.scheduler, which.cores, doing, on_terminal_ ? "" : "\n");
  }

  void time(candidate& which, int round) {
    show_progress(which, !which.ok()  ? "skipped"
                         : round == 0 ? "warming up"
                                      : fmt::format("run {}", round));
    if (!which.ok()) return;
    const report result = run(which, chosen_.topology);
    which.failure = result.ended.failure;
    if (which.ok() && result.runtimes.empty() && !chosen_.topology.empty()) {
      which.failure = "it started no VMS runtime, so there is nothing to simulate";
    }
    if (!which.ok()) {
      fmt::print(stderr, "\nvms: {} on {} failed: {}\n{}\n", which.scheduler, which.cores,
                 which.failure, result.ended.output);
      return;
    }
    note_override(which, result);
    if (round == 0) return;
    which.seconds.push_back(result.runtimes.empty() ? result.ended.seconds : result.sum("seconds"));
    which.steals.push_back(result.sum("steals"));
    if (!chosen_.topology.empty()) note_work(result);
  }

  static void note_override(candidate& which, const report& result) {
    if (result.runtimes.empty())
      which.overridden = "it started no VMS runtime; this is the whole process's time";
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

  void trace(candidate& which) {
    show_progress(which, "tracing");
    if (!which.ok()) return;
    const temporary_file file;
    run(which, chosen_.topology, file.path());
    which.trace = json::parse(file.text(), nullptr, false);
  }

  void find_work_and_span(candidate which) {
    which.cores = 64;
    const report result = run(which, "core:64 pu:1");
    if (result.ended.failure.empty() && !result.runtimes.empty()) note_work(result);
  }

  const compare_flags& chosen_;
  words command_;
  bool on_terminal_ = isatty(STDERR_FILENO) != 0;
  std::size_t done_ = 0;
  std::size_t total_ = 0;
  std::vector<double> works_;
  std::vector<double> spans_;
};

void rank(comparison& measured) {
  std::vector<candidate>& all = measured.candidates;
  const auto baseline = std::ranges::find_if(all, &candidate::ok);
  if (baseline == all.end()) return;
  measured.baseline = fmt::format("{} on {}", baseline->scheduler, baseline->cores);
  for (candidate& each : all) {
    if (!each.ok()) continue;
    each.speedup = baseline->median() / std::max(each.median(), 1e-9);
    const candidate* best = &each;
    for (const candidate& other : all) {
      if (other.ok() && other.cores == each.cores && other.median() < best->median()) best = &other;
    }
    // One run says nothing of its own spread.
    each.within_noise =
        best != &each && (each.fastest() <= best->slowest() || each.seconds.size() == 1 ||
                          each.median() <= best->median() * (1 + least_noise));
  }
}

/// Fails before the runs rather than after them, and changes no file that is already there.
void check_writable(const std::string& path) {
  if (path.empty() || path == "-") return;
  const bool existed = std::filesystem::exists(path);
  if (!std::ofstream(path, std::ios::app))
    throw usage_error("cannot write " + path + ": " + std::strerror(errno));
  if (!existed) std::filesystem::remove(path);
}

}  // namespace

int compare(const compare_flags& chosen, const runtime_flags& flags, const words& program) {
  if (!program.empty() && !chosen.workload.empty())
    throw usage_error("name a workload or a program, not both");
  const words command = program.empty() ? workload_command(chosen.workload) : program;
  const std::array outputs{std::pair(chosen.json, &as_json), std::pair(chosen.csv, &as_csv),
                           std::pair(chosen.html, &as_html)};
  for (const auto& output : outputs) check_writable(output.first);
  flags.apply();
  if (!chosen.costs.empty()) setenv("VMS_COSTS", chosen.costs.c_str(), 1);
  if (!chosen.topology.empty()) {
    const auto start = [&] {
      setenv("VMS_SIMULATE", chosen.topology.c_str(), 1);
      return runtime().stop(), 0;
    };
    if (const ending trial = run_in_child(start, chosen.time_limit); !trial.failure.empty())
      throw usage_error(trial.output);
  }

  comparison measured{shell_words(program.empty() ? chosen.workload : program),
                      chosen.topology,
                      list_candidates(chosen),
                      {},
                      {},
                      {}};
  session(chosen, command).measure(measured);
  rank(measured);

  const bool has_stdout =
      std::ranges::none_of(outputs, [](const auto& output) { return output.first == "-"; });
  fmt::print(has_stdout ? stdout : stderr, "{}", as_table(measured));
  for (const auto& [path, format] : outputs) {
    if (path == "-") {
      fmt::print("{}", format(measured));
    } else if (!path.empty() &&
               !(std::ofstream(path, std::ios::binary) << format(measured)).flush()) {
      throw std::runtime_error("cannot write " + path + ": " + std::strerror(errno));
    }
  }
  return std::ranges::all_of(measured.candidates, &candidate::ok) ? 0 : 1;
}

}  // namespace vms::cli
