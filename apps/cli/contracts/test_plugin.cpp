// Each rule runs in a process of its own, since a broken plugin may crash or hang.
#include <fmt/format.h>

#include <array>
#include <cstdint>
#include <cstdlib>
#include <map>

#include <vms/check.hpp>
#include <vms/runtime.hpp>
#include <vms/topology.hpp>

#include "commands.hpp"
#include "contracts/contract.hpp"
#include "process.hpp"

namespace vms::cli {
namespace {

/// Not 0, with which a plugin could end the process before the rule had been tried.
constexpr int rule_held = 42;
/// Unless one is named. The host may have just one node, which hides many mistakes.
constexpr const char* usual_machine = "pack:3 numa:1 core:2 pu:1";

constexpr std::string_view setting_mark = "tried ";

std::string simulated_machine;  // In a rule's process, once it has come to that.

class trial {
 public:
  trial(const plugin::catalog_entry& tested, std::string machine) : machine_(std::move(machine)) {
    if (tested.kind == "scheduler") {
      chosen_.scheduler = tested.path;
    } else {
      chosen_.plugins = {tested.path};
    }
  }

  /// In a child process, which prints each setting before it tries it.
  [[nodiscard]] int attempt(const rule& tried) const {
    // The checker takes every choice away from a scheduler, and keeps fast paths off.
    const bool is_construct = chosen_.scheduler.empty();
    if (is_construct && !holds_when_checked(tried)) return 1;
    for (const int cores : {1, 2, 3, 8}) {
      announce(fmt::format("on {} masters", cores));
      options real = chosen_;
      real.cores = cores;
      for (int round = 0; round < (is_construct ? 3 : 1); ++round) run(real, tried.test);
    }
    announce("on the simulated machine " + machine_);
    setenv("VMS_SIMULATE", (simulated_machine = machine_).c_str(), 1);
    setenv("VMS_REPORT", "/dev/null", 1);  // Takes the doubts about its times, which play no part.
    run(chosen_, tried.test);
    return rule_held;
  }

 private:
  static void announce(const std::string& setting) {
    fmt::print("{}{}:\n", setting_mark, setting);
    std::fflush(stdout);
  }

  [[nodiscard]] bool holds_when_checked(const rule& tried) const {
    announce("under the checker");
    check_options searched;
    searched.runs = tried.schedules;
    searched.runtime = chosen_;
    const check_result result = check(searched, tried.test);
    if (!result) fmt::print("{}", result.report());
    return static_cast<bool>(result);
  }

  options chosen_;
  std::string machine_;
};

contract contract_of(const std::string& interface_name) {
  const std::map<std::string, contract (*)()> known{{"flow", &flow_contract},
                                                    {"future", &future_contract},
                                                    {"graph", &graph_contract},
                                                    {"io", &io_contract},
                                                    {"iterate", &iterate_contract},
                                                    {"message", &message_contract},
                                                    {"mpi", &mpi_contract},
                                                    {"mutex", &mutex_contract},
                                                    {"openmp", &openmp_contract},
                                                    {"scheduler", &scheduler_contract},
                                                    {"spawn", &spawn_contract},
                                                    {"sync", &sync_contract},
                                                    {"transaction", &transaction_contract}};
  const auto found = known.find(lowered(interface_name));
  return found != known.end() ? found->second() : contract{};
}

/// What was printed in the last setting, and how the process ended if that does not say.
std::string account_of(const ending& ended) {
  const std::size_t mark = ended.output.rfind(setting_mark);
  std::string text = mark == std::string::npos ? ended.output : ended.output.substr(mark);
  if (ended.status != 0) return text;
  return text + '\n' + (ended.failure.empty() ? "the plugin ended the process" : ended.failure);
}

/// Below where later calls will reach.
[[gnu::noinline]] void call_far_down(const std::function<void()>& fn) {
  std::array<volatile char, 8192> gap;
  fn();
  gap[0] = 0;
}

[[gnu::noinline]] void spoil_stack() {
  std::array<volatile std::uint64_t, 2048> frames;
  for (volatile std::uint64_t& each : frames) each = 0xA5A5'A5A5'A5A5'A5A5;
}

}  // namespace

void then_spoil(const std::function<void()>& fn) {
  call_far_down(fn);
  spoil_stack();
}

int node_count() {
  static std::map<std::string, int> known;  // Reading a machine takes longer than most rules.
  const auto [entry, is_new] = known.try_emplace(simulated_machine);
  if (is_new) entry->second = static_cast<int>(read_topology(simulated_machine).nodes.size());
  return entry->second;
}

int test_plugin(const test_flags& chosen) {
  const plugin::catalog_entry tested = plugin::find_plugin(chosen.selector);
  for (const char* name : {"VMS_SIMULATE", "VMS_CORES", "VMS_TRACE"}) unsetenv(name);
  const std::string machine = chosen.topology.empty() ? usual_machine : chosen.topology;
  try_runtime({{"VMS_SIMULATE", machine}, {"VMS_SCHEDULER", ""}, {"VMS_PLUGINS", ""}});
  const trial test(tested, machine);
  contract rules = contract_of(tested.interface_name);
  const bool has_contract = !rules.empty();
  rules.insert(rules.begin(), {"it starts and stops", [] {}, 1});

  int broken = 0;
  for (const rule& each : rules) {
    const ending ended = run_in_child([&] { return test.attempt(each); }, chosen.time_limit);
    fmt::print("{} {}\n", ended.status == rule_held ? "ok    " : "BROKEN", each.name);
    if (ended.status == rule_held) continue;
    fmt::print("       {}\n", replaced(account_of(ended), "\n", "\n       "));
    ++broken;
    if (ended.seconds < chosen.time_limit) continue;
    fmt::print("Any later rules were not tried, as they would most likely hang too.\n");
    break;
  }
  fmt::print("{}={} {}\n", tested.interface_name, tested.name,
             broken != 0    ? fmt::format("breaks {} of {} rules", broken, rules.size())
             : has_contract ? "keeps every rule"
                            : "has no known contract, so its handlers were not tried; test them "
                              "with vms::check");
  return broken == 0 ? 0 : 1;
}

}  // namespace vms::cli
