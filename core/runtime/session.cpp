#include "runtime/session.hpp"

#include <fstream>

#include "base/text.hpp"
#include "watch/overflow.hpp"

namespace vms::core {

session::session(const settings& chosen, const driver_choice& choice, bool is_default)
    : runtime_(std::make_unique<engine>(chosen, choice.plan(chosen), !choice.topology.empty())),
      report_path_(environment("VMS_REPORT")) {
  runtime_->is_default = is_default;
  auto pilot = choice.make(*runtime_);
  driver_ = pilot.get();
  runtime_->pilot = std::move(pilot);
  driver_->start();
  watch_for_overflow();
}

session::~session() {
  stop_watching_for_overflow();
  runtime_.reset();
  trim_slots();
  block_cache::trim();
}

/// `vms compare` reads a line for each runtime that a program started.
void session::write_report() {
  if (report_path_.empty()) return;
  std::ofstream(report_path_, std::ios::app) << '{' + driver_->summary() + "}\n";
}

void session::finish() noexcept {
  runtime_->blocking_threads.reset();
  driver_->finish();
  try {
    write_report();
    driver_->write_trace();
  } catch (...) {
    runtime_->report(std::current_exception());
  }
}

void session::report_at_exit() noexcept {
  try {
    write_report();
    if (runtime_->chosen.trace.empty()) return;
    if (current_master() == nullptr) driver_->await_idle({}, steady_now() + 100ms);
    if (driver_->idle_epoch()) return driver_->write_trace();
    warn("the trace was not written, because the program exited while VPs were running");
  } catch (...) {
    warn(message_of(std::current_exception()));
  }
}

}  // namespace vms::core
