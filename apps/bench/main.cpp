// Runs VMS and its peers in nine rounds, and prints median times and ratios.
// It takes Google Benchmark's flags, such as --benchmark_filter=^invoke/.
#include <benchmark/benchmark.h>
#include <fmt/format.h>
#include <sched.h>

#include <algorithm>
#include <list>
#include <map>
#include <random>
#include <regex>
#include <set>
#include <thread>

#include <vms/topology.hpp>

#include "rounds.hpp"
#include "row.hpp"
#include "work.hpp"

#ifdef VMS_WITH_TBB
#include <oneapi/tbb/parallel_for.h>
#endif

namespace vms::bench {
namespace {

std::map<std::string, std::vector<double>> samples;
bool any_failed = false;

std::string name_of(const std::string& row, const std::string& who, int cores) {
  return fmt::format("{}/{}/{}", row, who, cores);
}

/// Confines this thread, and so what it starts, to the cores that VMS would use.
void use_cores(const topology& machine, int cores) {
  cpu_set_t mask;
  CPU_ZERO(&mask);
  for (int core = 0; core < cores; ++core) CPU_SET(machine.masters[core].cpu, &mask);
  sched_setaffinity(0, sizeof mask, &mask);
}

/// Whether Google Benchmark's filter admits the trial of this name.
bool is_selected(const std::string& name) {
  const std::string filter = benchmark::GetBenchmarkFilter();
  if (filter.empty() || filter == "all") return true;
  const bool excludes = filter.starts_with('-');
  const std::regex pattern(filter.substr(excludes ? 1 : 0), std::regex::extended);
  return std::regex_search(name + "/iterations:1/manual_time", pattern) != excludes;
}

/// The contenders of one row on some cores. A round runs them back to back, in a shuffled order,
/// so that they meet the host at the same speed.
class heat {
 public:
  heat(const topology& machine, const row& in, int cores) : machine_(machine), cores_(cores) {
    enrol(in, {"VMS", in.vms}, lock_mode::object);
    if (in.with_global) enrol(in, {"VMS-global", in.vms}, lock_mode::global);
    for (const contender& peer : in.peers) {
      if (peer.run) enrol(in, peer, lock_mode::object);
    }
  }
  heat(const heat&) = delete;
  heat& operator=(const heat&) = delete;
  ~heat() = default;

 private:
  struct entry {
    std::string name;
    std::function<void(trial&)> run;
    lock_mode mode;
  };

  void enrol(const row& in, const contender& who, lock_mode mode) {
    const std::string name = name_of(in.name, who.name, cores_);
    entries_.push_back({name, who.run, mode});
    // The first contender to be asked for a round runs it for all.
    const auto body = [this, name, round = std::size_t{0}](benchmark::State& state) mutable {
      for ([[maybe_unused]] auto iteration : state) {
        if (round == rounds_) run_round();
        const std::vector<double>& times = samples[name];
        round < times.size() ? state.SetIterationTime(times[round] / 1e9)
                             : state.SkipWithError("it failed");
        ++round;
      }
    };
    benchmark::RegisterBenchmark(name.c_str(), body)->UseManualTime()->Iterations(1);
  }

  void run_round() {
    std::ranges::shuffle(entries_, std::random_device());
    for (const entry& each : entries_) {
      std::vector<double>& times = samples[each.name];
      if (times.size() < rounds_ || !is_selected(each.name)) continue;
      try {
        use_cores(machine_, cores_);
        trial timed(cores_, each.mode);
        each.run(timed);
        times.push_back(timed.nanoseconds());
      } catch (const std::exception& error) {
        fmt::print(stderr, "{}: {}\n", each.name, error.what());
        any_failed = true;
      }
    }
    ++rounds_;
  }

  const topology& machine_;
  int cores_;
  std::vector<entry> entries_;
  std::size_t rounds_ = 0;
};

/// oneTBB sizes its pool, and its workers inherit their mask, when it is first used. That must
/// happen before any trial narrows the mask.
void start_peers([[maybe_unused]] int cores) {
#ifdef VMS_WITH_TBB
  tbb::parallel_for(0, 20 * cores,
                    [](int) { std::this_thread::sleep_for(std::chrono::milliseconds(1)); });
#endif
}

void print_row(const row& printed, int cores) {
  const auto times_of = [&](const std::string& who) {
    return samples[name_of(printed.name, who, cores)];
  };
  const auto median = [&](const std::string& who) { return quartiles_of(times_of(who)).median; };
  if (median("VMS") == 0) return;
  const double global = median("VMS-global");
  std::string peers;
  for (const contender& peer : printed.peers) {
    const quartiles ratio = ratio_by_round(times_of(peer.name), times_of("VMS"));
    if (!peer.run) peers += fmt::format("  {} (not installed)", peer.name);
    if (ratio.median == 0) continue;
    peers += fmt::format("  {} {:.1f} ({:.2f}x) [{:.2f} to {:.2f}]", peer.name, median(peer.name),
                         ratio.median, ratio.lower, ratio.upper);
  }
  fmt::print("{:<17} {:>5} {:>11.1f} {:>9}{}\n", printed.name, cores, median("VMS"),
             global != 0 ? fmt::format("{:.1f}", global) : "", peers);
}

class progress final : public benchmark::BenchmarkReporter {
  bool ReportContext(const Context& /*context*/) override { return true; }
  void ReportRuns(const std::vector<Run>& /*runs*/) override { fmt::print(stderr, "."); }
  void Finalize() override { fmt::print(stderr, "\n"); }
};

int main(int argc, char** argv) {
  std::array<std::string, 2> defaults{"--benchmark_repetitions=9",
                                      "--benchmark_enable_random_interleaving=true"};
  std::vector<char*> arguments{argv[0], defaults[0].data(), defaults[1].data()};
  arguments.insert(arguments.end(), argv + 1, argv + argc);
  auto count = static_cast<int>(arguments.size());
  benchmark::Initialize(&count, arguments.data());
  if (benchmark::ReportUnrecognizedArguments(count, arguments.data())) return 2;

  const topology machine = read_topology();
  const auto most = static_cast<int>(machine.masters.size());
  const std::set<int> core_counts{1, std::min(2, most), most};
  steps_in(0);  // Before anything else runs.
  start_peers(most);
  std::ranges::sort(all_rows(), {}, &row::name);
  std::list<heat> heats;
  for (const row& each : all_rows()) {
    for (const int cores : core_counts) heats.emplace_back(machine, each, cores);
  }
  progress dots;
  benchmark::RunSpecifiedBenchmarks(&dots);
  fmt::print(
      "Median ns for each operation, and each peer's time over VMS's in the same round: (median) "
      "[quartiles].\n{:<17} {:>5} {:>11} {:>9}  peers\n",
      "row", "cores", "VMS", "global");
  for (const row& each : all_rows()) {
    for (const int cores : core_counts) print_row(each, cores);
  }
  return any_failed ? 1 : 0;
}

}  // namespace
}  // namespace vms::bench

int main(int argc, char** argv) { return vms::bench::main(argc, argv); }
