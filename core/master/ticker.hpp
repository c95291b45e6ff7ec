#pragma once

#include <atomic>
#include <functional>
#include <thread>

#include "base/event.hpp"

namespace vms::core {

/// A thread that calls `tick` after each pause that the last call asked
/// for, until this is destroyed.
class ticker {
 public:
  /// Throws resource_error, naming `purpose`.
  ticker(const char* purpose, duration first_pause, std::function<duration()> tick);
  ticker(const ticker&) = delete;
  ticker& operator=(const ticker&) = delete;
  ~ticker();

  /// Waits until the thread touches nothing but this object, and what `tick` does.
  void await_start() noexcept { is_started_.wait(); }
  /// Ends the pause, which may be `never`.
  void poke() noexcept { wakeup_.set(); }
  [[nodiscard]] pthread_t handle() noexcept { return thread_.native_handle(); }

 private:
  void run(duration pause);

  std::function<duration()> tick_;
  std::atomic<bool> is_stopping_{false};
  event is_started_;
  event wakeup_;
  std::thread thread_;
};

}  // namespace vms::core
