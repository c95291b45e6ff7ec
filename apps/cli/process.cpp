#include "process.hpp"

#include <fcntl.h>
#include <fmt/format.h>
#include <sys/wait.h>
#include <unistd.h>

#include <chrono>
#include <csignal>
#include <cstring>
#include <fstream>
#include <future>
#include <sstream>
#include <system_error>

#include <vms/error.hpp>
#include <vms/runtime.hpp>

namespace vms::cli {
namespace {

constexpr std::size_t kept_output = 4000;
constexpr int cannot_start = 127;
constexpr std::string_view cannot_run = "cannot run ";

void set_all(const variables& environment) {
  for (const auto& [name, value] : environment) setenv(name.c_str(), value.c_str(), 1);
}

}  // namespace

temporary_file::temporary_file() : path_(std::filesystem::temp_directory_path() / "vms-XXXXXX") {
  const int descriptor = mkstemp(path_.data());
  if (descriptor < 0)
    throw std::system_error(errno, std::generic_category(), "cannot make " + path_);
  close(descriptor);
}

temporary_file::~temporary_file() { unlink(path_.c_str()); }

std::string temporary_file::text() const {
  std::ostringstream whole;
  whole << std::ifstream(path_).rdbuf();
  return whole.str();
}

ending run_in_child(const std::function<int()>& body, double time_limit) {
  const temporary_file output;
  std::fflush(nullptr);
  const auto start = std::chrono::steady_clock::now();
  const pid_t child = fork();
  if (child < 0) throw std::system_error(errno, std::generic_category(), "cannot start a process");
  if (child == 0) {
    dup2(open("/dev/null", O_RDONLY | O_CLOEXEC), STDIN_FILENO);
    dup2(open(output.path().c_str(), O_WRONLY | O_CLOEXEC), STDOUT_FILENO);
    dup2(STDOUT_FILENO, STDERR_FILENO);
    int status = cannot_start;
    try {
      status = body();
    } catch (const std::exception& error) {
      fmt::print("{}", error.what());
    }
    std::fflush(nullptr);
    _exit(status);
  }

  // Leaving it unreaped until the end means that the kill cannot hit another process.
  auto ended = std::async(std::launch::async, [child] {
    siginfo_t ignored{};
    TEMP_FAILURE_RETRY(waitid(P_PID, static_cast<id_t>(child), &ignored, WEXITED | WNOWAIT));
  });
  const bool late =
      ended.wait_for(std::chrono::duration<double>(time_limit)) != std::future_status::ready;
  if (late) kill(child, SIGKILL);
  ended.get();
  int status = 0;
  waitpid(child, &status, 0);

  ending result;
  result.seconds = std::chrono::duration<double>(std::chrono::steady_clock::now() - start).count();
  result.output = output.text();
  result.output.erase(0, result.output.size() - std::min(result.output.size(), kept_output));
  result.output.erase(result.output.find_last_not_of('\n') + 1);
  if (late) {
    result.failure = fmt::format("it did not end within {} s", time_limit);
  } else if (WIFSIGNALED(status)) {
    result.failure =
        fmt::format("it died of signal {} ({})", WTERMSIG(status), strsignal(WTERMSIG(status)));
  } else if ((result.status = WEXITSTATUS(status)) != 0) {
    result.failure = fmt::format("it exited with status {}", result.status);
  }
  return result;
}

void become_command(const words& command) {
  std::vector<char*> arguments(command.size() + 1);
  std::ranges::transform(command, arguments.begin(),
                         [](const std::string& word) { return const_cast<char*>(word.c_str()); });
  execvp(arguments[0], arguments.data());
  throw usage_error(
      fmt::format("{}{}: {}", cannot_run, shell_words({command[0]}), std::strerror(errno)));
}

ending run_command(const words& command, const variables& environment, double time_limit) {
  const auto start = [&]() -> int {
    set_all(environment);
    become_command(command);
  };
  ending result = run_in_child(start, time_limit);
  if (result.status == cannot_start && result.output.starts_with(cannot_run))
    throw usage_error(result.output);
  return result;
}

std::string try_runtime(const variables& environment) {
  const temporary_file line;
  const auto start = [&] {
    set_all(environment);
    set_all({{"VMS_TRACE", ""}, {"VMS_REPORT", line.path()}});
    return runtime().stop(), 0;
  };
  if (const ending trial = run_in_child(start, 600); !trial.failure.empty())
    throw usage_error(trial.output.empty() ? trial.failure : trial.output);
  return line.text();
}

std::string shell_words(const words& command) {
  constexpr const char* plain =
      "abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789_-+=.,/:@%";
  std::string text;
  for (const std::string& word : command) {
    if (!text.empty()) text += ' ';
    if (!word.empty() && word.find_first_not_of(plain) == std::string::npos) {
      text += word;
      continue;
    }
    text += '\'';
    for (const char letter : word)
      text += letter == '\'' ? std::string("'\\''") : std::string(1, letter);
    text += '\'';
  }
  return text;
}

}  // namespace vms::cli
