// What every driver shares: threads that are set up as masters', and an optional trace.
#pragma once

#include <exception>
#include <functional>
#include <future>
#include <memory>
#include <optional>
#include <span>
#include <string>
#include <thread>
#include <vector>

#include "diagnostics/recorder.hpp"
#include "master/engine.hpp"

namespace vms::core {

/// Whether the calling thread is a master's. While it runs a hook, current_master() is null.
bool is_master_thread() noexcept;

inline whereabouts whereabouts_of(const vms_unit& unit, const master& on) noexcept {
  if (unit.hints.home_node == VMS_NONE) return whereabouts::homeless;
  return unit.hints.home_node == on.node ? whereabouts::at_home : whereabouts::away;
}

class threaded_driver : public driver {
 public:
  [[nodiscard]] int thread_count() const noexcept final { return thread_count_; }

  /// JSON members that describe the run so far.
  [[nodiscard]] virtual std::string summary();
  /// When the run ended, for reports.
  [[nodiscard]] virtual instant end_time() noexcept { return now(); }
  /// The calling thread is in `exit`, and reports next.
  virtual void exits() noexcept {}
  /// Once the masters have ended. Throws resource_error.
  void write_trace();

 protected:
  using crew = std::span<const std::unique_ptr<master>>;

  /// Throws usage_error if the trace cannot be written.
  threaded_driver(engine& runtime, instant start);

  /// Starts a thread that is home to `masters`, and runs their start hooks and then `loop`. Only a
  /// thread with one master can be pinned.
  void start_thread_for(crew masters, std::function<void()> loop);
  /// On each such thread, before the hooks.
  virtual void set_up_thread() {}
  /// Waits until every thread is set up, and throws what failed.
  void await_threads();
  void join_threads() noexcept;

  /// What the cores had between them: in timed regions, if the program has any.
  [[nodiscard]] duration available_time() noexcept;

  /// Null unless there is a trace.
  [[nodiscard]] lane* lane_of(const master* self) noexcept {
    return recorder_ && self != nullptr ? &recorder_->of(self->index) : nullptr;
  }
  void record_work(const master* self, const vp_record& worker, instant now) noexcept;

  engine& runtime_;
  instant start_;
  std::optional<recorder> recorder_;
  int thread_count_ = 0;  // With any helpers.

 private:
  void serve(crew masters, std::promise<void>& ready, const std::function<void()>& loop) noexcept;
  void pin(const master& self);

  duration timed_at_start_;
  std::vector<std::thread> threads_;
  std::vector<std::future<void>> set_up_;
};

}  // namespace vms::core
