// `vms compare`: lists the candidates, has them measured, and writes the results.
#include <fmt/format.h>
#include <fmt/ranges.h>

#include <set>

#include <vms/error.hpp>
#include <vms/plugin/catalog.hpp>
#include <vms/topology.hpp>

#include "measure.hpp"
#include "output.hpp"
#include "process.hpp"
#include "workloads.hpp"

namespace vms::cli {
namespace {

constexpr double least_noise = 0.02;

std::vector<candidate> list_candidates(const compare_flags& chosen, const std::string& simulated) {
  std::vector<plugin::catalog_entry> schedulers;
  for (const std::string& name : chosen.schedulers)
    schedulers.push_back(plugin::find_plugin("scheduler=" + name));
  if (schedulers.empty()) {
    schedulers = plugin::list_plugins().plugins;
    std::erase_if(schedulers, [](const auto& each) { return each.kind != "scheduler"; });
    std::ranges::sort(schedulers, {},
                      [](const auto& each) { return std::pair(each.name != "steal", each.name); });
  }
  const topology machine = read_topology(simulated);
  std::set<int> counts(chosen.cores.begin(), chosen.cores.end());
  if (counts.empty()) counts.insert(static_cast<int>(machine.masters.size()));
  options most;
  most.cores = *counts.rbegin();
  most.pin = true;
  if (!read_topology(simulated, most).pinned) {
    const std::string excess = fmt::format("the machine has fewer than {} cores", *most.cores);
    if (!simulated.empty()) throw usage_error(excess + "; simulate a larger one, or lower --cores");
    fmt::print(stderr, "vms: {}, so masters will share them\n", excess);
  }
  std::vector<candidate> all;
  for (const int cores : counts) {
    for (const auto& each : schedulers) all.push_back({each.name, each.path, cores});
  }
  return all;
}

void rank(comparison& measured) {
  std::vector<candidate>& all = measured.candidates;
  const auto baseline = std::ranges::find_if(all, &candidate::ok);
  if (baseline == all.end()) return;
  measured.baseline = baseline->title();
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

}  // namespace

int compare(const compare_flags& chosen, const runtime_flags& flags, const words& program) {
  if (!program.empty() && !chosen.workload.empty())
    throw usage_error("name a workload or a program, not both");
  const words command = program.empty() ? workload_command(chosen.workload) : program;
  const std::array outputs{std::pair(chosen.json, &as_json), std::pair(chosen.csv, &as_csv),
                           std::pair(chosen.html, &as_html)};
  for (const auto& output : outputs) check_writable(output.first);
  flags.apply();

  comparison measured{shell_words(program.empty() ? chosen.workload : program),
                      flags.topology,
                      list_candidates(chosen, flags.topology),
                      {},
                      {},
                      {}};
  measure(measured, chosen, command);
  rank(measured);

  const bool has_stdout =
      std::ranges::none_of(outputs, [](const auto& output) { return output.first == "-"; });
  fmt::print(has_stdout ? stdout : stderr, "{}", as_table(measured));
  for (const auto& [path, format] : outputs) {
    if (!path.empty()) write_output(path, format(measured));
  }
  return std::ranges::all_of(measured.candidates, &candidate::ok) ? 0 : 1;
}

}  // namespace vms::cli
