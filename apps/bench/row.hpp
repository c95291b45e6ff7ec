// One row of vms-bench: the same work on VMS and on its peers. Each file in rows/ registers some.
#pragma once

#include <chrono>
#include <functional>
#include <string>
#include <utility>
#include <vector>

#include <vms/runtime.hpp>

namespace vms::bench {

/// One timed run. Setting up, starting threads and checking the result stay outside `measure`.
class trial {
 public:
  trial(int cores, lock_mode master_lock) : cores_(cores), master_lock_(master_lock) {}

  /// The calling thread's affinity is already narrowed to this many cores.
  [[nodiscard]] int cores() const { return cores_; }

  /// Runs `fn` as a VP, with default options but for the cores and the lock mode.
  void on_vms(const std::function<void()>& fn) const;

  /// Calls `fn` on this plain thread, beside such a runtime.
  void beside_vms(const std::function<void()>& fn) const;

  /// Calls `work` once to warm up, and again against the clock. It does `operations` each time.
  void measure(double operations, const std::function<void()>& work);

  /// Runs a program that prints its nanoseconds for each operation, with only these variables.
  void record_from(std::vector<std::string> command, std::vector<std::string> variables);

  void record(double nanoseconds_each) { nanoseconds_ = nanoseconds_each; }
  [[nodiscard]] double nanoseconds() const { return nanoseconds_; }

 private:
  int cores_;
  lock_mode master_lock_;
  double nanoseconds_ = 0;
};

struct contender {
  std::string name;
  std::function<void(trial&)> run;  // Empty if the peer is not installed. Throws on a wrong result.
};

struct row {
  std::string name;
  std::function<void(trial&)> vms;
  std::vector<contender> peers;
  bool with_global = true;  // It is also run under the global master lock.
};

/// For the initialiser of a static variable.
bool add_row(row added);

std::vector<row>& all_rows();

/// The program in go/NAME, which prints its nanoseconds for each operation. One that serves
/// several rows gets the `shape`, and the steps of `work` that take `task_ns`.
contender go_peer(const std::string& name, const std::string& shape = {}, int task_ns = 0);

void check(bool holds, const char* what);

}  // namespace vms::bench

#ifdef VMS_WITH_TBB
#define VMS_IF_TBB(run) run
#else
#define VMS_IF_TBB(run) nullptr
#endif
#ifdef VMS_WITH_OPENMP
#define VMS_IF_OPENMP(run) run
#else
#define VMS_IF_OPENMP(run) nullptr
#endif
#ifdef VMS_WITH_FIBER
#define VMS_IF_FIBER(run) run
#else
#define VMS_IF_FIBER(run) nullptr
#endif
