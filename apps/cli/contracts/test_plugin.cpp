// Each rule runs in a process of its own, since a broken plugin may crash or hang.
#include <fmt/format.h>

#include <vms/check.hpp>
#include <vms/plugin/catalog.hpp>
#include <vms/runtime.hpp>

#include "commands.hpp"
#include "contracts/contract.hpp"
#include "process.hpp"

namespace vms::cli {
namespace {

constexpr double seconds_for_a_rule = 20;

/// The checker takes every choice away from a scheduler, so schedulers are tried on real masters.
int try_scheduler(const std::string& path, const rule& tried) {
  for (const int cores : {1, 2, 3, 8}) {
    fmt::print("with {} masters: ", cores);
    std::fflush(stdout);
    options chosen;
    chosen.cores = cores;
    chosen.scheduler = path;
    run(chosen, tried.test);
    fmt::print("held\n");
  }
  return 0;
}

int try_construct(const std::string& path, const rule& tried) {
  check_options chosen;
  chosen.runtime.plugins = {path};
  const check_result result = check(chosen, tried.test);
  fmt::print("{}", result.report());
  // The checker keeps fast paths off.
  for (int round = 0; result && round < 20; ++round) run(chosen.runtime, tried.test);
  return result ? 0 : 1;
}

}  // namespace

int test_plugin(const test_flags& chosen) {
  const std::string& selector = chosen.selector;
  const plugin::catalog_entry tested = plugin::find_plugin(selector);
  const bool is_scheduler = tested.kind == "scheduler";
  contract rules = is_scheduler ? scheduler_contract() : construct_contract(tested.interface_name);
  if (rules.empty()) {
    fmt::print(stderr, "vms: no contract is known for the interface {}; test it with vms::check\n",
               tested.interface_name);
  }
  rules.insert(rules.begin(), {"it starts and stops", [] {}});

  int broken = 0;
  for (const rule& each : rules) {
    const ending ended = run_in_child(
        [&] { return (is_scheduler ? try_scheduler : try_construct)(tested.path, each); },
        seconds_for_a_rule);
    fmt::print("{} {}\n", ended.failure.empty() ? "ok    " : "BROKEN", each.name);
    if (ended.failure.empty()) continue;
    fmt::print("{}{}\n", ended.output, ended.status == 0 ? '\n' + ended.failure : "");
    ++broken;
    if (ended.seconds >= seconds_for_a_rule) break;  // The other rules would most likely hang too.
  }
  fmt::print("{}={} {}\n", tested.interface_name, tested.name,
             broken == 0 ? "keeps every rule"
                         : fmt::format("breaks {} of {} rules", broken, rules.size()));
  return broken == 0 ? 0 : 1;
}

}  // namespace vms::cli
