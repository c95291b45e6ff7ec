// A run with a broken plugin fails: it neither hangs nor ends with status 0.
#pragma once

#include <atomic>
#include <condition_variable>
#include <exception>
#include <mutex>
#include <string>
#include <thread>

namespace vms::core {

/// The first fault of a runtime that the program has not yet been given.
class fault_log {
 public:
  fault_log() = default;
  fault_log(const fault_log&) = delete;
  fault_log& operator=(const fault_log&) = delete;
  ~fault_log() { take(); }

  void record(const std::string& message) noexcept;
  /// Whoever waits for a lost unit may do so in ways that no watcher sees. So this also prints the
  /// fault, and ends the process unless it is taken within seconds.
  void record_loss(const std::string& message) noexcept;
  /// A plugin_error, or null.
  std::exception_ptr take() noexcept;

  /// Empty unless a unit has been lost.
  [[nodiscard]] std::string loss() const;
  /// How many threads of its own it has.
  [[nodiscard]] int thread_count() const noexcept { return threads_; }

 private:
  void end_process_unless_taken() noexcept;

  mutable std::mutex lock_;
  std::condition_variable taken_;
  std::string first_;
  std::string loss_;
  std::thread watcher_;
  std::atomic<int> threads_{0};
};

/// For an error that cannot be thrown. If it is a plugin's, the process will end with status 1.
void warn_of_uncollected(const std::exception_ptr& error) noexcept;

}  // namespace vms::core
