#pragma once

#include <atomic>
#include <cfenv>
#include <exception>
#include <memory>
#include <mutex>
#include <string>
#include <vector>

#include <vms/plugin/abi.h>

#include "config/settings.hpp"
#include "machine/affinity.hpp"
#include "machine/layout.hpp"
#include "master/dealer.hpp"
#include "master/driver.hpp"
#include "master/faults.hpp"
#include "master/master.hpp"
#include "master/plugins.hpp"
#include "master/rounding.hpp"
#include "master/thread_pool.hpp"
#include "master/timers.hpp"

namespace vms::core {

/// As core_view::help_idle, sends every publisher of work to the driver.
inline constinit const std::atomic<bool> always{true};

/// The state of one runtime.
struct engine {
  /// Loads the plugins and wires the masters to the scheduler's queues. The driver comes after.
  engine(settings its_settings, layout its_machine, bool is_simulated);

  /// Tells the masters how the driver wants them to behave. `idle_flag` is core_view::help_idle.
  void attach(const std::atomic<bool>& idle_flag, bool may_bias);

  /// Records an error for the end of the run. Later ones are printed.
  void report(const std::exception_ptr& error) noexcept;
  /// The same for a broken plugin, whose error outranks the ones that it causes.
  void report_fault(const plugin_file& culprit, const std::string& what) noexcept;
  /// The same for a scheduler that has lost a unit, which the run may be unable to end without.
  void report_loss(const std::string& what) noexcept;
  std::exception_ptr take_error() noexcept;
  std::exception_ptr take_fault() noexcept { return faults.take(); }

  /// How many VPs have started and not ended. Exact while the masters are idle.
  [[nodiscard]] std::int64_t live_vps() const noexcept;

  const settings chosen;
  const layout machine;
  const vms_machine machine_for_plugins;
  const cpu_mask allowed_cpus;
  const bool simulated;
  const std::size_t stack_size;
  const std::size_t task_stack_size;
  const bool global_lock;
  std::fenv_t floating_point{};  // Every VP and task starts with this,
  std::uint64_t rounding;        // and this tells whether it has changed.
  const std::uint64_t modes = read_floating_point().modes;

  plugin_instance scheduler;
  const vms_scheduler_table policy;
  const bool sees_spawns;
  const bool declines;                // Its `pop` may.
  const bool tells_work;              // It reads what units do, or hears them start and end.
  vms_object* policy_lock = nullptr;  // If one lock guards all the scheduler's calls.
  construct_set constructs;
  std::vector<run_queue> queues;
  unsigned queue_count = 0;
  bool all_serve_all = true;  // No queue is restricted to some masters.
  std::vector<std::unique_ptr<master>> masters;
  std::unique_ptr<dealer> deals;

  bool observed;              // The driver and the sanitizers are told of each step.
  bool fast_paths;            // Constructs may bypass their handlers.
  bool driver_picks = false;  // Every switch goes through the driver.
  bool retracts = true;       // A parent may run its own children.
  std::size_t inline_room;    // The stack that a child needs to run on its parent's.
  bool is_default = false;    // Nobody started it, so no call ends it.
  instant asked_for_at{};     // Virtual time starts there, so that setting it up takes none.
  const std::atomic<bool>* help_idle = nullptr;
  std::unique_ptr<driver> pilot;

  alignas(64) timer_set timers;
  alignas(64) std::atomic<int> event_waits{0};
  std::atomic<int> thread_waits{0};  // In vms::blocking.
  alignas(64) std::atomic<std::int64_t> vps_from_threads{0};
  vms_object outside_lock{};  // Orders plain threads' calls of `place`.
  vms_object own_policy_lock{};
  std::atomic<bool> warned_of_stall{false};
  std::atomic<bool> threads_must_last{false};  // Their storage holds the program's data.
  std::unique_ptr<thread_pool> blocking_threads;
  fault_log faults;

 private:
  void connect_queues();
  void connect(master& server);
  [[noreturn]] void reject_scheduler(const std::string& what) const;

  std::mutex errors_lock_;
  std::exception_ptr error_;
};

}  // namespace vms::core
