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

class threaded_driver : public driver {
 public:
  [[nodiscard]] int thread_count() const noexcept final { return thread_count_; }

  /// JSON members that describe the run so far.
  [[nodiscard]] virtual std::string summary();
  /// Once the masters have ended. Throws resource_error.
  void write_trace();

 protected:
  using crew = std::span<const std::unique_ptr<master>>;

  /// Throws usage_error if the trace cannot be written.
  threaded_driver(engine& runtime, instant start);

  /// Starts a thread that is home to `masters`, and runs their start hooks and then `loop`. Only a
  /// thread with one master can be pinned.
  void start_thread_for(crew masters, std::function<void()> loop);
  /// Waits until every thread is set up, and throws what failed.
  void await_threads();
  void join_threads() noexcept;

  /// When the run ended, for reports.
  [[nodiscard]] virtual instant end_time() noexcept { return now(); }

  /// Null unless there is a trace.
  [[nodiscard]] lane* lane_of(const master* self) noexcept {
    return recorder_ && self != nullptr ? &recorder_->of(self->index) : nullptr;
  }
  void record_work(const master* self, const vp_record& worker, instant now) noexcept;
  void touched(master& self, int node, std::size_t bytes) noexcept override;

  engine& runtime_;
  instant start_;

 private:
  void serve(crew masters, std::promise<void>& ready, const std::function<void()>& loop) noexcept;
  void pin(const master& self);

  std::optional<recorder> recorder_;
  std::vector<std::thread> threads_;
  std::vector<std::future<void>> set_up_;
  int thread_count_ = 0;
};

}  // namespace vms::core
