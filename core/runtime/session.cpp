#include "runtime/session.hpp"

#include "base/text.hpp"
#include "diagnostics/program_time.hpp"
#include "diagnostics/report_file.hpp"
#include "master/handlers.hpp"

namespace vms::core {

namespace {

/// `vms compare` reads a line for each runtime that a program started, and one for the timed
/// regions after the last.
void report_line(const std::string& path, std::string members, instant now) {
  if (const auto timed = take_timed(now)) {
    members += (members.empty() ? "" : ",") + ("\"timed_seconds\":" + json_seconds(*timed));
  }
  if (!members.empty()) append_to_report(path, members);
}

/// What the program may have set over the variables that `vms compare --vary` gave it.
std::string settings_member(const settings& chosen) {
  const auto toggle = [](bool is_on) { return quote(is_on ? "on" : "off"); };
  return R"(,"settings":{"master-lock":)" +
         quote(chosen.master_lock == lock_mode::global ? "global" : "object") + ",\"placement\":" +
         quote(chosen.placement == placement_mode::spread ? "spread" : "compact") +
         ",\"pin\":" + (chosen.pin ? toggle(*chosen.pin) : "null") +
         ",\"hardware-threads\":" + toggle(chosen.hardware_threads) +
         ",\"stack-size\":" + std::to_string(chosen.stack_size.value_or(0)) +
         ",\"blocking-threads\":" + std::to_string(chosen.blocking_threads) + ",\"plugins\":" +
         json_array(chosen.plugins, [](const std::string& each) { return quote(each); }) + '}';
}

}  // namespace

void report_remainder() noexcept {
  try {
    const std::string path = has_timed_regions() ? environment("VMS_REPORT") : "";
    if (!path.empty()) report_line(path, {}, steady_now());
  } catch (...) {
    warn(message_of(std::current_exception()));
  }
}

session::session(const settings& chosen, const driver_choice& choice, bool is_default)
    : runtime_(std::make_unique<engine>(chosen, choice.plan(chosen), !choice.topology.empty())),
      report_path_(environment("VMS_REPORT")) {
  runtime_->is_default = is_default;
  runtime_->asked_for_at = asked_for_at_;
  auto pilot = choice.make(*runtime_);
  driver_ = pilot.get();
  runtime_->pilot = std::move(pilot);
  driver_->start();
}

session::~session() {
  const instant virtual_end = runtime_->driver_picks ? driver_->end_time() : never;
  runtime_.reset();
  trim_slots();
  block_cache::trim();
  if (virtual_end != never) end_virtual_time(virtual_end);
}

void session::write_report() {
  if (report_path_.empty()) return;
  report_line(report_path_, driver_->summary() + settings_member(runtime_->chosen),
              driver_->end_time());
}

void session::tell_plugins_of_end() noexcept {
  if (const plugin_file* const failed = runtime_->constructs.announce_end()) {
    runtime_->report_fault(*failed, "`on_runtime_end` failed");
  }
}

void session::finish() noexcept {
  runtime_->blocking_threads.reset();
  driver_->finish();
  tell_plugins_of_end();
  try {
    write_report();
    driver_->write_trace();
  } catch (...) {
    runtime_->report(std::current_exception());
  }
}

void session::report_at_exit() noexcept {
  try {
    driver_->exits();
    if (!is_in_handler()) tell_plugins_of_end();
    warn_of_uncollected(runtime_->take_fault());
    const bool is_traced = !runtime_->chosen.trace.empty();
    if (is_traced && current_master() == nullptr) driver_->await_idle({}, steady_now() + 100ms);
    write_report();
    if (!is_traced) return;
    if (driver_->idle_epoch()) return driver_->write_trace();
    warn("the trace was not written, because the program exited while VPs were running");
  } catch (...) {
    warn(message_of(std::current_exception()));
  }
}

}  // namespace vms::core
