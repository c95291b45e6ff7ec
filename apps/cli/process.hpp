// Starting other programs. No shell is ever involved.
#pragma once

#include <filesystem>
#include <functional>
#include <map>
#include <string>

#include "commands.hpp"

namespace vms::cli {

using variables = std::map<std::string, std::string>;

/// A file that is removed with this object.
class temporary_file {
 public:
  temporary_file();
  temporary_file(const temporary_file&) = delete;
  temporary_file& operator=(const temporary_file&) = delete;
  ~temporary_file();

  [[nodiscard]] const std::string& path() const { return path_; }
  [[nodiscard]] std::string text() const;

 private:
  std::string path_;
};

struct ending {
  int status = 0;       // Its exit status, if it exited.
  std::string failure;  // Empty if it exited with 0.
  std::string output;   // The end of what it printed.
  double seconds = 0;
};

/// Calls `body` in a child process, whose exit status is what it returns.
ending run_in_child(const std::function<int()>& body, double time_limit);

/// Throws usage_error if the program cannot be started.
ending run_command(const words& command, const variables& environment, double time_limit);

/// Starts and stops a runtime in a child process, and returns the line of JSON that it reports.
/// Throws usage_error with what went wrong.
std::string try_runtime(const variables& environment);

/// Replaces this process, or throws usage_error.
[[noreturn]] void become_command(const words& command);

/// As a POSIX shell would need them typed.
std::string shell_words(const words& command);

}  // namespace vms::cli
