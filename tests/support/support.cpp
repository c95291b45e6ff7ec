#include "support/support.hpp"

#include <fcntl.h>
#include <spawn.h>
#include <sys/wait.h>
#include <unistd.h>

#include <algorithm>
#include <cstdlib>
#include <fstream>
#include <sstream>

#include <vms/plugin/catalog.hpp>

extern "C" [[gnu::weak, gnu::visibility("default")]] void __sanitizer_print_stack_trace();

namespace vms::test {

std::ostream& operator<<(std::ostream& out, const configuration& shown) {
  std::string name = shown.scheduler;
  std::ranges::replace(name, '-', '_');
  return out << name << '_' << shown.cores
             << (shown.master_lock == lock_mode::global ? "_global" : "_object");
}

std::vector<configuration> configurations() {
  std::vector<configuration> all;
  for (const plugin::catalog_entry& each : plugin::list_plugins().plugins) {
    if (each.kind != "scheduler") continue;
    if (each.name != "steal" && each.name != "fifo" && each.name != "round-robin") {
      all.push_back({each.name, 3, lock_mode::object});
      continue;
    }
    for (const int cores : {1, 2, 8}) {
      all.push_back({each.name, cores, lock_mode::object});
      all.push_back({each.name, cores, lock_mode::global});
    }
  }
  return all;
}

options runtime_test::configured(std::vector<std::string> plugins) {
  options chosen = on_cores(GetParam().cores);
  chosen.scheduler = GetParam().scheduler;
  chosen.master_lock = GetParam().master_lock;
  chosen.plugins = std::move(plugins);
  return chosen;
}

options on_cores(int cores) {
  options chosen;
  chosen.cores = cores;
  return chosen;
}

bool sanitized() { return __sanitizer_print_stack_trace != nullptr; }

testing::AssertionResult contains(const std::string& text, const std::string& part) {
  if (text.find(part) != std::string::npos) return testing::AssertionSuccess();
  return testing::AssertionFailure() << "no \"" << part << "\" in:\n" << text;
}

scoped_variable::scoped_variable(const char* name, const std::string& value) : name_(name) {
  setenv(name, value.c_str(), 1);
}

scoped_variable::~scoped_variable() { unsetenv(name_); }

scratch_folder::scratch_folder() {
  std::string pattern = std::filesystem::temp_directory_path() / "vms-test-XXXXXX";
  if (mkdtemp(pattern.data()) == nullptr) throw std::runtime_error("cannot make " + pattern);
  path_ = pattern;
}

scratch_folder::~scratch_folder() { std::filesystem::remove_all(path_); }

std::string scratch_folder::write(const std::string& name, const std::string& text) const {
  const std::filesystem::path file = path_ / name;
  std::filesystem::create_directories(file.parent_path());
  std::ofstream(file, std::ios::binary) << text;
  return file;
}

std::string scratch_folder::read(const std::string& name) const {
  std::ostringstream text;
  text << std::ifstream(path_ / name, std::ios::binary).rdbuf();
  return text.str();
}

outcome execute(const std::vector<std::string>& command) {
  const scratch_folder folder;
  std::vector<char*> arguments(command.size() + 1);
  std::ranges::transform(command, arguments.begin(),
                         [](const std::string& word) { return const_cast<char*>(word.c_str()); });
  posix_spawn_file_actions_t actions;
  posix_spawn_file_actions_init(&actions);
  posix_spawn_file_actions_addopen(&actions, 0, "/dev/null", O_RDONLY, 0);
  posix_spawn_file_actions_addopen(&actions, 1, folder.write("out", "").c_str(), O_WRONLY, 0);
  posix_spawn_file_actions_addopen(&actions, 2, folder.write("err", "").c_str(), O_WRONLY, 0);
  pid_t child = 0;
  const int failure =
      posix_spawnp(&child, arguments[0], &actions, nullptr, arguments.data(), environ);
  posix_spawn_file_actions_destroy(&actions);
  if (failure != 0) throw std::runtime_error("cannot run " + command[0]);
  int status = 0;
  waitpid(child, &status, 0);
  return {WIFSIGNALED(status) ? 128 + WTERMSIG(status) : WEXITSTATUS(status), folder.read("out"),
          folder.read("err")};
}

long process_status(const std::string& field) {
  std::ifstream status("/proc/self/status");
  for (std::string line; std::getline(status, line);) {
    if (line.starts_with(field + ':')) return std::stol(line.substr(field.size() + 1));
  }
  throw std::runtime_error("no " + field + " in /proc/self/status");
}

}  // namespace vms::test
