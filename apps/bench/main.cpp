// Runs VMS and its peers in a shuffled order, five times each, and prints medians and ratios.
// It takes Google Benchmark's flags, such as --benchmark_filter=^invoke/.
#include <benchmark/benchmark.h>
#include <fmt/format.h>
#include <sched.h>

#include <algorithm>
#include <map>
#include <set>
#include <thread>

#include <vms/topology.hpp>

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

void enrol(const topology& machine, const row& in, const contender& who, int cores,
           lock_mode mode) {
  const std::string name = name_of(in.name, who.name, cores);
  const auto body = [=, &machine](benchmark::State& state) {
    for ([[maybe_unused]] auto iteration : state) {
      try {
        use_cores(machine, cores);
        trial timed(cores, mode);
        who.run(timed);
        state.SetIterationTime(timed.nanoseconds() / 1e9);
        samples[name].push_back(timed.nanoseconds());
      } catch (const std::exception& error) {
        fmt::print(stderr, "{}: {}\n", name, error.what());
        any_failed = true;
        state.SkipWithError(error.what());
      }
    }
  };
  benchmark::RegisterBenchmark(name.c_str(), body)->UseManualTime()->Iterations(1);
}

/// oneTBB sizes its pool, and its workers inherit their mask, when it is first used. That must
/// happen before any trial narrows the mask.
void start_peers([[maybe_unused]] int cores) {
#ifdef VMS_WITH_TBB
  tbb::parallel_for(0, 20 * cores,
                    [](int) { std::this_thread::sleep_for(std::chrono::milliseconds(1)); });
#endif
}

double median(const std::string& name) {
  std::vector<double>& values = samples[name];
  std::ranges::sort(values);
  return values.empty() ? 0 : values[values.size() / 2];
}

void print_row(const row& printed, int cores) {
  const double own = median(name_of(printed.name, "VMS", cores));
  if (own == 0) return;
  const double global = median(name_of(printed.name, "VMS-global", cores));
  std::string peers;
  for (const contender& peer : printed.peers) {
    const double theirs = median(name_of(printed.name, peer.name, cores));
    if (!peer.run) peers += fmt::format("  {} (not installed)", peer.name);
    if (theirs != 0) peers += fmt::format("  {} {:.1f} ({:.2f}x)", peer.name, theirs, theirs / own);
  }
  fmt::print("{:<17} {:>5} {:>11.1f} {:>9}{}\n", printed.name, cores, own,
             global != 0 ? fmt::format("{:.1f}", global) : "", peers);
}

class progress final : public benchmark::BenchmarkReporter {
  bool ReportContext(const Context& /*context*/) override { return true; }
  void ReportRuns(const std::vector<Run>& /*runs*/) override { fmt::print(stderr, "."); }
  void Finalize() override { fmt::print(stderr, "\n"); }
};

int main(int argc, char** argv) {
  std::array<std::string, 2> defaults{"--benchmark_repetitions=5",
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
  for (const row& each : all_rows()) {
    for (const int cores : core_counts) {
      enrol(machine, each, {"VMS", each.vms}, cores, lock_mode::object);
      if (each.with_global)
        enrol(machine, each, {"VMS-global", each.vms}, cores, lock_mode::global);
      for (const contender& peer : each.peers) {
        if (peer.run) enrol(machine, each, peer, cores, lock_mode::object);
      }
    }
  }
  progress dots;
  benchmark::RunSpecifiedBenchmarks(&dots);
  fmt::print(
      "Median ns for each operation, and each peer's time over VMS's.\n{:<17} {:>5} {:>11} {:>9}  "
      "peers\n",
      "row", "cores", "VMS", "global");
  for (const row& each : all_rows()) {
    for (const int cores : core_counts) print_row(each, cores);
  }
  return any_failed ? 1 : 0;
}

}  // namespace
}  // namespace vms::bench

int main(int argc, char** argv) { return vms::bench::main(argc, argv); }
