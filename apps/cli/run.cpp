// `vms run` and `vms check`: a program, with its runtime chosen through the environment.
#include <fmt/format.h>
#include <fmt/ranges.h>

#include <cstdlib>
#include <filesystem>
#include <sstream>

#include <vms/error.hpp>
#include <vms/plugin/catalog.hpp>
#include <vms/topology.hpp>

#include "commands.hpp"
#include "process.hpp"

namespace vms::cli {

namespace {

std::string absolute_if_file(const std::string& text) {
  std::error_code ignored;
  return std::filesystem::exists(text, ignored) ? std::filesystem::absolute(text).string() : text;
}

}  // namespace

std::string selector_for(const std::string& typed, const plugin::catalog_entry& found) {
  const bool by_name = typed.find('/') == std::string::npos && !typed.ends_with(".so") &&
                       typed.find(".so:") == std::string::npos;
  if (by_name) return found.interface_name + '=' + found.name;
  if (found.path.find(',') != std::string::npos)
    throw usage_error(found.path + ": a plugin's path cannot hold a comma");
  return found.path;
}

void runtime_flags::apply() const {
  const auto set = [](const char* name, const std::string& value) {
    if (!value.empty()) setenv(name, value.c_str(), 1);
  };
  if (cores) set("VMS_CORES", std::to_string(*cores));
  // Paths, since the program may change directory before it starts its runtime.
  if (!scheduler.empty()) set("VMS_SCHEDULER", plugin::find_plugin("scheduler=" + scheduler).path);
  const char* const inherited = std::getenv("VMS_PLUGINS");
  std::string chosen = inherited != nullptr ? inherited : "";
  std::map<std::string, words> by_interface;
  for (const std::string& selector : plugins) {
    const plugin::catalog_entry found = plugin::find_plugin(selector);
    if (found.kind == "scheduler")
      throw usage_error(found.path + " is a scheduler; choose it with --scheduler");
    const std::string passed = selector_for(selector, found);
    chosen += (chosen.empty() ? "" : ",") + passed;
    by_interface[lowered(found.interface_name)].push_back(passed == found.path ? passed
                                                                               : found.name);
  }
  for (const auto& [interface_name, names] : by_interface) {
    if (std::ranges::count(names, names.back()) == std::ssize(names)) continue;
    fmt::print(stderr,
               "vms: warning: several --plugin flags choose the {}, and only the last, {}, counts. "
               "To compare them: vms compare --vary {}\n",
               interface_name, names.back(),
               shell_words({fmt::format("{}={}", interface_name, fmt::join(names, ","))}));
  }
  set("VMS_PLUGINS", chosen);
  if (!trace.empty()) set("VMS_TRACE", std::filesystem::absolute(trace));
  set("VMS_REPLAY", replay);
  set("VMS_PLACEMENT", placement);
  if (hardware_threads) set("VMS_HARDWARE_THREADS", "on");
  static_cast<void>(read_topology());  // Throws for a bad variable.
  if (topology.empty()) return;

  set("VMS_SIMULATE", absolute_if_file(topology));
  std::string listed;
  std::istringstream items(costs);
  for (std::string item; std::getline(items, item, ',');) {
    listed += (listed.empty() ? "" : ",") + absolute_if_file(item);
  }
  set("VMS_COSTS", absolute_if_file(costs) != costs ? absolute_if_file(costs) : listed);
  set("VMS_MEMORY", memory);
  try_runtime({});
}

std::string runtime_flags::as_typed() const {
  words typed;
  if (openmp) typed.emplace_back("--openmp");
  if (cores) typed.insert(typed.end(), {"--cores", std::to_string(*cores)});
  if (!scheduler.empty()) typed.insert(typed.end(), {"--scheduler", scheduler});
  for (const std::string& each : plugins) typed.insert(typed.end(), {"--plugin", each});
  return typed.empty() ? "" : ' ' + shell_words(typed);
}

int run_program(const runtime_flags& flags, const words& program) {
  if (!flags.replay.empty()) validate_token(flags.replay);
  flags.apply();
  become_command(program);
}

int check_program(const check_options& chosen, const runtime_flags& flags, const words& program) {
  flags.apply();
  fmt::print(stderr, "checking {}, for up to {} runs\n", shell_words(program), chosen.runs);
  const check_result result = vms::check_program(chosen, program);
  fmt::print("{}", result.report());
  if (!result) {
    fmt::print("replay it with: vms run{} --replay {} -- {}\n", flags.as_typed(), result.token,
               shell_words(program));
  }
  return result ? 0 : 1;
}

}  // namespace vms::cli
