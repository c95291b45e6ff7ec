// Checks a program by starting it once for each run.
#include <fcntl.h>
#include <spawn.h>
#include <sys/mman.h>
#include <sys/wait.h>
#include <unistd.h>

#include <csignal>
#include <cstring>
#include <future>

#include <vms/check.hpp>
#include <vms/error.hpp>

#include "base/subprocess.hpp"
#include "base/text.hpp"
#include "check/search.hpp"

namespace vms::core {
namespace {

class program_runner {
 public:
  program_runner(const std::vector<std::string>& command, run_record& record,
                 std::chrono::milliseconds limit)
      : command_(command),
        record_(record),
        limit_(limit),
        output_(memfd_create("vms-output", MFD_CLOEXEC)) {
    variables_.push_back("VMS_CHECK=" + record.path());
    for (char** each = environ; *each != nullptr; ++each) {
      const std::string_view variable = *each;
      if (!variable.starts_with("VMS_CHECK=") && !variable.starts_with("VMS_REPLAY="))
        variables_.emplace_back(variable);
    }
  }
  program_runner(const program_runner&) = delete;
  program_runner& operator=(const program_runner&) = delete;
  ~program_runner() { close(output_); }

  void run() {
    const pid_t child = start();
    auto ended = std::async(std::launch::async, [child] {
      siginfo_t ignored{};  // It stays unreaped, so that the kill below cannot hit another process.
      TEMP_FAILURE_RETRY(waitid(P_PID, static_cast<id_t>(child), &ignored, WEXITED | WNOWAIT));
    });
    const bool late = ended.wait_for(limit_) != std::future_status::ready;
    if (late) {
      if (record_.state().process > 0) kill(record_.state().process, SIGKILL);
      kill(child, SIGKILL);
    }
    ended.get();
    int status = 0;
    TEMP_FAILURE_RETRY(waitpid(child, &status, 0));

    if (late) {
      record_.fail(verdict::time_limit, "the run passed the time limit of " +
                                            std::to_string(limit_.count()) +
                                            " ms: a VP spins or blocks without making a step");
    } else if (WIFSIGNALED(status)) {
      record_.fail(verdict::other, "the program died of signal " +
                                       std::to_string(WTERMSIG(status)) + " (" +
                                       strsignal(WTERMSIG(status)) + ')' + last_output());
    } else if (WEXITSTATUS(status) != 0) {
      record_.fail(verdict::other, "the program exited with status " +
                                       std::to_string(WEXITSTATUS(status)) + last_output());
    }
  }

 private:
  pid_t start() {
    if (ftruncate(output_, 0) != 0 || lseek(output_, 0, SEEK_SET) != 0) {
      throw resource_error("cannot keep the program's output: " + error_text(errno));
    }
    posix_spawn_file_actions_t actions;
    posix_spawn_file_actions_init(&actions);
    posix_spawn_file_actions_addopen(&actions, STDIN_FILENO, "/dev/null", O_RDONLY, 0);
    posix_spawn_file_actions_adddup2(&actions, output_, STDOUT_FILENO);
    posix_spawn_file_actions_adddup2(&actions, output_, STDERR_FILENO);
    pid_t child = 0;
    const int problem = posix_spawnp(&child, command_[0].c_str(), &actions, nullptr,
                                     c_strings(command_).data(), c_strings(variables_).data());
    posix_spawn_file_actions_destroy(&actions);
    if (problem != 0)
      throw usage_error("cannot run " + quote(command_[0]) + ": " + error_text(problem));
    return child;
  }

  [[nodiscard]] std::string last_output() const {
    std::string text(2000, '\0');
    const off_t from = std::max<off_t>(lseek(output_, 0, SEEK_END) - std::ssize(text), 0);
    text.resize(static_cast<std::size_t>(
        std::max<ssize_t>(pread(output_, text.data(), text.size(), from), 0)));
    return trim(text).empty() ? "" : ". Its last output:\n  | " + join(split(text, '\n'), "\n  | ");
  }

  const std::vector<std::string>& command_;
  run_record& record_;
  std::chrono::milliseconds limit_;
  int output_;
  std::vector<std::string> variables_;
};

}  // namespace
}  // namespace vms::core

vms::check_result vms::detail::check_command(const check_options& chosen, std::size_t /*size*/,
                                             const std::vector<std::string>& command) {
  if (command.empty()) throw usage_error("check_program: the command is empty");
  core::run_record record(core::validate(chosen));
  core::program_runner program(command, record, chosen.time_limit);
  return core::search(chosen, record, [&] { program.run(); });
}
