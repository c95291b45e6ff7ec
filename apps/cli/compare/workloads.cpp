#include "compare/workloads.hpp"

#include <strings.h>

#include <filesystem>
#include <set>

#include <vms/error.hpp>

#include "process.hpp"

namespace vms::cli {

words workload_command(const words& call) {
  namespace fs = std::filesystem;
  std::error_code missing;
  std::set<fs::path> programs;
  for (const auto& each : fs::directory_iterator(
           fs::canonical("/proc/self/exe").parent_path() / VMS_TO_WORKLOADS, missing)) {
    programs.insert(each.path());
  }
  for (const fs::path& program : programs) {
    if (call.empty() || strcasecmp(program.filename().c_str(), call[0].c_str()) != 0) continue;
    words command = call;
    command[0] = program;
    return command;
  }
  std::string message = call.empty() ? "name a workload, or a program after --"
                                     : "there is no workload named " + shell_words({call[0]}) +
                                           "; for a program of your own, write -- before it";
  message += ". The workloads, with their defaults:";
  for (const fs::path& program : programs)
    message += '\n' + run_command({program, "--help"}, {}, 30).output;
  throw usage_error(message);
}

words workload_parameters(const std::string& program) {
  words keys;
  // The first line is its summary, and each of the others starts with KEY=DEFAULT.
  const words lines = pieces_of(run_command({program, "--help"}, {}, 30).output, '\n');
  for (auto line = lines.begin() + 1; line != lines.end(); ++line) {
    const std::size_t equals = line->find('=');
    if (equals < line->find(' ')) keys.push_back(lowered(line->substr(0, equals)));
  }
  return keys;
}

}  // namespace vms::cli
