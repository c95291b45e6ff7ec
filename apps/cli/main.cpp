// The vms command's arguments.
#include <CLI/CLI.hpp>
#include <fmt/format.h>

#include <algorithm>
#include <functional>
#include <map>

#include <vms/error.hpp>

#include "commands.hpp"
#include "compare/workloads.hpp"
#include "openmp.hpp"
#include "process.hpp"

namespace vms::cli {
namespace {

class command_line {
 public:
  command_line() {
    app_.set_version_flag("--version", "vms " VMS_VERSION);
    app_.require_subcommand(0, 1);
    add_plugins();
    add_topology();
    add_run();
    add_compare();
    add_report();
    add("calibrate", "Measure this machine, for --topology and --costs", [this] {
      return calibrate(calibration_);
    }).add_option("-o,--output,file", calibration_, "Write to this file, not to standard output");
    add_check();
    app_.add_subcommand("script", "Run a sequential BMDFM program in parallel");
  }

  int execute(words arguments) {
    // It is a program of its own, and reads its own options.
    if (!arguments.empty() && arguments[0] == "script") become_command(workload_command(arguments));
    // What follows "--" is the program's, whatever it looks like.
    const auto dashes = std::ranges::find(arguments, "--");
    if (dashes != arguments.end()) program_.assign(dashes + 1, arguments.end());
    arguments.erase(dashes, arguments.end());
    std::ranges::reverse(arguments);
    try {
      app_.parse(arguments);
    } catch (const CLI::ParseError& error) {
      return app_.exit(error) == 0 ? 0 : 2;
    }
    if (app_.get_subcommands().empty()) {
      fmt::print(stderr, "{}", app_.help());
      return 2;
    }
    const std::function<int()>& action = actions_.at(app_.get_subcommands()[0]);
    return flags_.openmp ? with_openmp(program(), action) : action();
  }

 private:
  CLI::App& add(const char* name, const char* summary, std::function<int()> action) {
    CLI::App* const command = app_.add_subcommand(name, summary);
    actions_[command] = std::move(action);
    return *command;
  }

  void add_cores(CLI::App& command) {
    command.add_option("--cores", flags_.cores, "How many masters")->check(CLI::Range(1, 4096));
  }
  void add_plugin_choice(CLI::App& command) {
    command.add_option("--plugin", flags_.plugins, "An implementation: INTERFACE=NAME, or a path")
        ->allow_extra_args(false);
  }
  void add_openmp(CLI::App& command) {
    command.add_flag("--openmp", flags_.openmp, "Run the program's OpenMP on VMS, not on libgomp");
  }
  void add_placement(CLI::App& command) {
    command.add_option("--placement", flags_.placement, "Which cores get a master first")
        ->transform(CLI::IsMember({"compact", "spread"}, CLI::ignore_case));
    command.add_flag("--hardware-threads", flags_.hardware_threads,
                     "A master for each hardware thread");
  }
  CLI::Option* add_simulation(CLI::App& command) {
    CLI::Option* const topology = command.add_option(
        "--topology", flags_.topology,
        "Simulate this machine: a file from `vms calibrate` or lstopo, or a synthetic string");
    command
        .add_option("--costs", flags_.costs,
                    "The simulator's costs: a file from `vms calibrate`, or NAME=VALUE,...")
        ->needs(topology);
    command
        .add_option("--memory", flags_.memory,
                    "Where simulated pages go: first-touch, interleave or node:N")
        ->needs(topology);
    return topology;
  }
  void add_runtime_choice(CLI::App& command) {
    add_cores(command);
    command.add_option("--scheduler", flags_.scheduler, "A scheduler's name or path");
    add_plugin_choice(command);
    add_openmp(command);
    command.add_option("program", bare_program_, "PROGRAM ARGS..., after --");
  }

  words program() const {
    words whole = bare_program_;
    whole.insert(whole.end(), program_.begin(), program_.end());
    if (whole.empty()) throw usage_error("name a program after --, as in: -- ./program ARGS");
    return whole;
  }

  void add_plugins() {
    CLI::App& command = add("plugins", "List the constructs and schedulers, or test one", [this] {
      return tested_.selector.empty() ? list_plugins(as_json_) : test_plugin(tested_);
    });
    CLI::Option* const json = command.add_flag("--json", as_json_, "Print JSON");
    CLI::Option* const test =
        command
            .add_option("--test", tested_.selector,
                        "Hold this plugin (a path, or INTERFACE=NAME) to its contract")
            ->excludes(json);
    command
        .add_option("--topology", tested_.topology,
                    "Also on this simulated machine: a file, or a synthetic string")
        ->needs(test);
    command.add_option("--time-limit", tested_.time_limit, "Seconds after which a rule is broken")
        ->check(CLI::Range(0.001, 86'400.0))
        ->capture_default_str()
        ->needs(test);
  }

  void add_topology() {
    CLI::App& command = add("topology", "Draw a machine, and where the masters go",
                            [this] { return show_topology(drawn_, flags_, as_json_); });
    command.add_option("--topology", drawn_,
                       "A file from `vms calibrate` or lstopo, or a synthetic string");
    add_cores(command);
    add_placement(command);
    command.add_flag("--json", as_json_, "Print JSON");
  }

  void add_run() {
    CLI::App& command = add("run", "Run a program with the given runtime options",
                            [this] { return run_program(flags_, program()); });
    add_runtime_choice(command);
    add_placement(command);
    CLI::Option* const topology = add_simulation(command);
    command.add_option("--replay", flags_.replay, "Follow a token from `vms check`")
        ->excludes(topology);
    command.add_option("--trace", flags_.trace, "Write a trace, for `vms report` or Perfetto");
  }

  void add_compare() {
    CLI::App& command = add(
        "compare", "Time a workload, or a program after --, under several schedulers or settings",
        [this] { return compare(compare_, flags_, program_); });
    command
        .add_option("--schedulers", compare_.schedulers,
                    "Names or paths, with commas (default: all, or with --vary just steal)")
        ->delimiter(',')
        ->allow_extra_args(false);
    command
        .add_option("--cores", compare_.cores,
                    "Counts of masters, or ranges as 1-8, 8-64:8 or 1-64:x2, with commas "
                    "(default: all cores)")
        ->delimiter(',')
        ->allow_extra_args(false);
    command
        .add_option("--vary", compare_.vary,
                    "KEY=A,B: an interface, an option, a workload's parameter, or a {KEY} in the "
                    "arguments. Every combination is run")
        ->allow_extra_args(false);
    add_plugin_choice(command);
    add_openmp(command);
    add_placement(command);
    add_simulation(command);
    command.add_option("--runs", compare_.runs, "Timed runs of each candidate")
        ->check(CLI::Range(1, 10'000))
        ->capture_default_str();
    command.add_option("--time-limit", compare_.time_limit, "Seconds after which a run has failed")
        ->check(CLI::Range(0.001, 86'400.0))
        ->capture_default_str();
    command.add_option("--json", compare_.json,
                       "Write JSON to this file, or - for standard output");
    command.add_option("--csv", compare_.csv, "Write CSV to this file, or - for standard output");
    command.add_option("--html", compare_.html,
                       "Write a page with curves, timelines and where the time went");
    command.add_option("workload", compare_.workload,
                       "WORKLOAD [KEY=VALUE]...; with none, they are listed");
  }

  void add_report() {
    CLI::App& command = add("report", "Show saved results or traces, several side by side",
                            [this] { return report(reported_, report_page_); });
    command
        .add_option("file", reported_,
                    "The JSON or CSV of `vms compare`, or a trace; - is standard input")
        ->required();
    command.add_option("--html", report_page_, "Write a page too");
  }

  void add_check() {
    CLI::App& command = add("check", "Search a program's interleavings for one that fails", [this] {
      check_.strategy = strategies_.at(strategy_);
      check_.time_limit = std::chrono::ceil<std::chrono::milliseconds>(
          std::chrono::duration<double>(check_seconds_));
      return check_program(check_, flags_, program());
    });
    add_runtime_choice(command);
    command.add_option("--runs", check_.runs, "The most runs")->capture_default_str();
    command.add_option("--seed", check_.seed, "Where the search starts")->capture_default_str();
    command.add_option("--strategy", strategy_, "How schedules are chosen")
        ->transform(CLI::IsMember(strategies_, CLI::ignore_case))
        ->capture_default_str();
    command
        .add_option("--preemptions", check_.preemptions,
                    "The bound of exhaustive, and the depth of pct")
        ->capture_default_str();
    command.add_option("--max-steps", check_.max_steps, "Steps after which a run has failed")
        ->capture_default_str();
    command.add_option("--time-limit", check_seconds_, "Seconds after which a run has failed")
        ->check(CLI::Range(0.001, 86'400.0))
        ->capture_default_str();
  }

  CLI::App app_{"VMS: a parallel runtime whose constructs and schedulers are plugins", "vms"};
  std::map<const CLI::App*, std::function<int()>> actions_;
  const std::map<std::string, check_strategy> strategies_{
      {"mixed", check_strategy::mixed},
      {"random", check_strategy::random},
      {"pct", check_strategy::pct},
      {"exhaustive", check_strategy::exhaustive},
      {"unreduced", check_strategy::unreduced}};
  words program_;
  words bare_program_;
  runtime_flags flags_;
  compare_flags compare_;
  check_options check_;
  std::string strategy_ = "mixed";
  double check_seconds_ = 10;
  test_flags tested_;
  words reported_;
  std::string report_page_;
  std::string drawn_;
  std::string calibration_ = "-";
  bool as_json_ = false;
};

}  // namespace
}  // namespace vms::cli

int main(int argc, char** argv) {
  const auto fail = [](const std::exception& error, int status) {
    fmt::print(stderr, "vms: {}\n", error.what());
    return status;
  };
  try {
    const int status = vms::cli::command_line().execute({argv + 1, argv + argc});
    if (std::fflush(stdout) != 0) throw std::runtime_error("cannot write to standard output");
    return status;
  } catch (const vms::usage_error& error) {
    return fail(error, 2);
  } catch (const vms::plugin_error& error) {
    return fail(error, 2);
  } catch (const std::exception& error) {
    return fail(error, 1);
  }
}
