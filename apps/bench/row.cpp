#include "row.hpp"

#include <spawn.h>
#include <sys/mman.h>
#include <sys/wait.h>
#include <unistd.h>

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

#ifdef VMS_GO_PROGRAMS
contender go_peer(const std::string& name, const std::string& shape, int task_ns) {
  return {
      "Go", [=](trial& timed) {
        std::string program = VMS_GO_PROGRAMS "/" + name;
        std::string which = shape;
        std::string steps = std::to_string(steps_in(task_ns));
        std::string threads = "GOMAXPROCS=" + std::to_string(timed.cores());
        const std::array<char*, 4> arguments{program.data(), which.data(), steps.data(), nullptr};
        const std::array<char*, 2> variables{threads.data(), nullptr};
        const int output = memfd_create("output", MFD_CLOEXEC);
        posix_spawn_file_actions_t actions;
        posix_spawn_file_actions_init(&actions);
        posix_spawn_file_actions_adddup2(&actions, output, STDOUT_FILENO);
        pid_t child = 0;
        int status = posix_spawn(&child, program.c_str(), &actions, nullptr, arguments.data(),
                                 variables.data());
        posix_spawn_file_actions_destroy(&actions);
        if (status == 0) waitpid(child, &status, 0);
        std::array<char, 64> printed{};
        const bool spoke = pread(output, printed.data(), printed.size() - 1, 0) > 0;
        close(output);
        check(status == 0 && spoke, "the Go program's run");
        timed.record(std::stod(printed.data()));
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
