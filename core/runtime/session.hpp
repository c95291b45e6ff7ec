#pragma once

#include <string>

#include "config/settings.hpp"
#include "drivers/threaded_driver.hpp"
#include "master/engine.hpp"
#include "runtime/driver_choice.hpp"
#include "watch/crashes.hpp"

namespace vms::core {

/// An engine with its driver running.
class session {
 public:
  /// Throws what the options, the plugins or the system give cause for.
  session(const settings& chosen, const driver_choice& choice, bool is_default);
  session(const session&) = delete;
  session& operator=(const session&) = delete;
  ~session();

  [[nodiscard]] engine& runtime() noexcept { return *runtime_; }

  /// Ends the masters, which are idle, and writes the trace and the report.
  void finish() noexcept;
  /// For a process that exits with the runtime alive.
  void report_at_exit() noexcept;

 private:
  void write_report();
  void tell_plugins_of_end() noexcept;

  instant asked_for_at_ = steady_now();
  crash_watch crashes_;
  std::unique_ptr<engine> runtime_;
  threaded_driver* driver_;
  std::string report_path_;
};

/// For a process that exits with no runtime alive.
void report_remainder() noexcept;

}  // namespace vms::core
