#include "row.hpp"

#include <spawn.h>
#include <sys/mman.h>
#include <sys/wait.h>
#include <unistd.h>

#include <algorithm>
#include <array>
#include <stdexcept>

#include "work.hpp"

namespace vms::bench {

void trial::on_vms(const std::function<void()>& fn) const {
  options chosen;
  chosen.cores = cores_;
  chosen.master_lock = master_lock_;
  run(chosen, fn);
}

void trial::beside_vms(const std::function<void()>& fn) const {
  options chosen;
  chosen.cores = cores_;
  chosen.master_lock = master_lock_;
  const runtime alive(chosen);
  fn();
}

void trial::measure(double operations, const std::function<void()>& work) {
  work();
  const auto start = std::chrono::steady_clock::now();
  work();
  record(
      std::chrono::duration<double, std::nano>(std::chrono::steady_clock::now() - start).count() /
      operations);
}

void trial::record_from(std::vector<std::string> command, std::vector<std::string> variables) {
  const auto c_strings = [](std::vector<std::string>& words) {
    std::vector<char*> made(words.size() + 1);
    std::ranges::transform(words, made.begin(), [](std::string& word) { return word.data(); });
    return made;
  };
  const int output = memfd_create("output", MFD_CLOEXEC);
  posix_spawn_file_actions_t actions;
  posix_spawn_file_actions_init(&actions);
  posix_spawn_file_actions_adddup2(&actions, output, STDOUT_FILENO);
  pid_t child = 0;
  int status = posix_spawn(&child, command[0].c_str(), &actions, nullptr, c_strings(command).data(),
                           c_strings(variables).data());
  posix_spawn_file_actions_destroy(&actions);
  if (status == 0) waitpid(child, &status, 0);
  std::array<char, 64> printed{};
  const bool spoke = pread(output, printed.data(), printed.size() - 1, 0) > 0;
  close(output);
  check(status == 0 && spoke, "another program's run");
  record(std::stod(printed.data()));
}

#ifdef VMS_GO_PROGRAMS
contender go_peer(const std::string& name, const std::string& shape, int task_ns) {
  return {"Go", [=](trial& timed) {
            timed.record_from(
                {VMS_GO_PROGRAMS "/" + name, shape, std::to_string(steps_in(task_ns))},
                {"GOMAXPROCS=" + std::to_string(timed.cores())});
          }};
}
#else
contender go_peer(const std::string& /*name*/, const std::string& /*shape*/, int /*task_ns*/) {
  return {"Go", nullptr};
}
#endif

std::vector<row>& all_rows() {
  static std::vector<row> rows;
  return rows;
}

bool add_row(row added) {
  all_rows().push_back(std::move(added));
  return true;
}

void check(bool holds, const char* what) {
  if (!holds) throw std::runtime_error(std::string("wrong result: ") + what);
}

}  // namespace vms::bench
