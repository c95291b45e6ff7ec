#pragma once

#include <gtest/gtest.h>

#include <chrono>
#include <filesystem>
#include <ostream>
#include <string>
#include <utility>
#include <vector>

#include <vms/runtime.hpp>
#include <vms/vp.hpp>

namespace vms::test {

using namespace std::chrono_literals;

struct configuration {
  std::string scheduler;
  int cores;
  lock_mode master_lock;

  friend std::ostream& operator<<(std::ostream& out, const configuration& shown);
};

/// The three basic schedulers on 1, 2 and 8 masters in both lock modes, and each other one once.
std::vector<configuration> configurations();

/// Runs a test once in each configuration. See VMS_SUITE.
class runtime_test : public testing::TestWithParam<configuration> {
 protected:
  [[nodiscard]] static options configured(std::vector<std::string> plugins = {});

  template <class F>
  static auto run(F&& fn) {
    return vms::run(configured(), std::forward<F>(fn));
  }
};

/// Declares a suite whose TEST_P tests run in every configuration.
// NOLINTBEGIN(bugprone-macro-parentheses): the argument is a class name.
#define VMS_SUITE(name)                                                                \
  class name : public ::vms::test::runtime_test {};                                    \
  INSTANTIATE_TEST_SUITE_P(on, name, testing::ValuesIn(::vms::test::configurations()), \
                           testing::PrintToStringParamName())

// NOLINTEND(bugprone-macro-parentheses)

options on_cores(int cores);

/// Whether this binary runs under a sanitizer, and so should do less work.
bool sanitized();

testing::AssertionResult contains(const std::string& text, const std::string& part);

/// Whether `fn` throws an `Error` whose message contains `part`.
template <class Error, class F>
testing::AssertionResult throws(F&& fn, const std::string& part) {
  try {
    std::forward<F>(fn)();
  } catch (const Error& error) {
    return contains(error.what(), part);
  }
  return testing::AssertionFailure() << "nothing was thrown";
}

/// Sets an environment variable until it is destroyed.
class scoped_variable {
 public:
  scoped_variable(const char* name, const std::string& value);
  scoped_variable(const scoped_variable&) = delete;
  scoped_variable& operator=(const scoped_variable&) = delete;
  ~scoped_variable();

 private:
  const char* name_;
};

/// A new folder that is removed with all that is in it.
class scratch_folder {
 public:
  scratch_folder();
  scratch_folder(const scratch_folder&) = delete;
  scratch_folder& operator=(const scratch_folder&) = delete;
  ~scratch_folder();

  [[nodiscard]] const std::filesystem::path& path() const { return path_; }
  /// Writes a file, making its folders, and returns its path.
  std::string write(const std::string& name, const std::string& text) const;
  [[nodiscard]] std::string read(const std::string& name) const;

 private:
  std::filesystem::path path_;
};

struct outcome {
  int status;  // 128 plus the signal, if one ended it.
  std::string out;
  std::string err;
};

/// Runs a command, with no shell, and collects what it prints.
outcome execute(const std::vector<std::string>& command);

/// A field of /proc/self/status, such as VmRSS, in its own unit.
long process_status(const std::string& field);

}  // namespace vms::test
