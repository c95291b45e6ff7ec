#include "compare/plan.hpp"

#include <fmt/format.h>

#include <cstdlib>

#include <vms/error.hpp>
#include <vms/plugin/catalog.hpp>
#include <vms/topology.hpp>

namespace vms::cli {
namespace {

/// `--vary scheduler=` and `--vary cores=` are other spellings of their flags.
words values_of(const std::vector<dimension>& varied, dimension::kind wanted, words of_flag) {
  for (const dimension& each : varied) {
    if (each.is != wanted) continue;
    for (const dimension::choice& choice : each.choices) of_flag.push_back(choice.shown);
  }
  return of_flag;
}

std::string inherited(const char* name) {
  const char* const value = std::getenv(name);
  return trimmed(value != nullptr ? value : "");
}

std::vector<plugin::catalog_entry> schedulers_for(words names, bool varies) {
  if (names.empty() && varies) names.push_back(inherited("VMS_SCHEDULER"));
  std::vector<plugin::catalog_entry> found;
  for (const std::string& name : names)
    found.push_back(plugin::find_plugin("scheduler=" + (name.empty() ? "steal" : name)));
  if (!found.empty()) return found;
  found = plugin::list_plugins().plugins;
  std::erase_if(found, [](const auto& each) { return each.kind != "scheduler"; });
  std::ranges::sort(found, {},
                    [](const auto& each) { return std::pair(each.name != "steal", each.name); });
  return found;
}

void require_few(std::size_t count) {
  if (count <= most_candidates) return;
  throw usage_error(fmt::format("that makes {} candidates or more, and the most is 2,000", count));
}

void choose(entrant& into, const dimension& varied, const dimension::choice& choice) {
  into.choices.emplace_back(&varied, &choice);
  if (varied.is == dimension::kind::option) into.environment[varied.variable] = choice.shown;
  if (varied.is == dimension::kind::parameter)
    into.result.command.push_back(varied.name + '=' + choice.shown);
  if (varied.is == dimension::kind::plugin) {
    const auto listed = into.environment.try_emplace("VMS_PLUGINS", inherited("VMS_PLUGINS")).first;
    listed->second += (listed->second.empty() ? "" : ",") + choice.passed;
  }
}

std::vector<entrant> combinations_of(const std::vector<dimension>& varied, const words& command) {
  std::vector<entrant> all(1);
  all[0].result.command = command;
  for (const dimension& each : varied) {
    if (each.is == dimension::kind::scheduler || each.is == dimension::kind::cores) continue;
    require_few(all.size() * each.choices.size());
    for (const entrant& partial : std::exchange(all, {})) {
      for (const dimension::choice& choice : each.choices)
        choose(all.emplace_back(partial), each, choice);
    }
  }
  return all;
}

std::set<int> counts_for(const entrant& which, std::set<int> counts, const std::string& simulated,
                         std::set<std::string>& warnings) {
  options asked;
  if (const auto own = which.environment.find("VMS_HARDWARE_THREADS");
      own != which.environment.end())
    asked.hardware_threads = lowered(own->second) == "on";
  if (counts.empty())
    counts.insert(static_cast<int>(read_topology(simulated, asked).masters.size()));
  asked.cores = *counts.rbegin();
  asked.pin = true;
  if (read_topology(simulated, asked).pinned) return counts;
  const std::string excess = fmt::format("the machine has fewer than {} cores", *asked.cores);
  if (!simulated.empty()) throw usage_error(excess + "; simulate a larger one, or lower --cores");
  if (warnings.insert(excess).second)
    fmt::print(stderr, "vms: {}, so masters will share them\n", excess);
  return counts;
}

void complete(entrant& made, const plugin::catalog_entry& scheduler, int cores,
              const std::vector<dimension>& varied) {
  candidate& result = made.result;
  result.scheduler = scheduler.name;
  made.environment["VMS_SCHEDULER"] = result.scheduler_path = scheduler.path;
  made.environment["VMS_CORES"] = std::to_string(result.cores = cores);
  auto choice = made.choices.begin();
  for (const dimension& each : varied) {
    const std::string value = each.is == dimension::kind::scheduler ? scheduler.name
                              : each.is == dimension::kind::cores   ? std::to_string(cores)
                                                                    : choice++->second->shown;
    result.settings.push_back({each.key, value});
    for (std::string& word : result.command) word = replaced(word, '{' + each.name + '}', value);
  }
}

}  // namespace

std::vector<entrant> list_entrants(const compare_flags& chosen, const std::string& simulated,
                                   const std::vector<dimension>& varied, const words& command) {
  const auto schedulers = schedulers_for(
      values_of(varied, dimension::kind::scheduler, chosen.schedulers), !varied.empty());
  const std::set<int> counts = core_counts(values_of(varied, dimension::kind::cores, chosen.cores));
  const std::vector<entrant> combinations = combinations_of(varied, command);
  require_few(combinations.size() * schedulers.size() * std::max<std::size_t>(counts.size(), 1));
  std::vector<entrant> all;
  std::set<std::string> warnings;
  for (const entrant& partial : combinations) {
    for (const int cores : counts_for(partial, counts, simulated, warnings)) {
      for (const auto& each : schedulers) complete(all.emplace_back(partial), each, cores, varied);
    }
  }
  std::ranges::stable_sort(all, {}, [](const entrant& each) { return each.result.cores; });
  return all;
}

}  // namespace vms::cli
