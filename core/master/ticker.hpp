#pragma once

#include <functional>
#include <thread>

#include "base/event.hpp"

namespace vms::core {

/// A thread, with all signals blocked, that calls `tick` after each pause that the last call asked
/// for, until this is destroyed.
class ticker {
 public:
  /// Throws resource_error, naming `purpose`.
  ticker(const char* purpose, duration first_pause, std::function<duration()> tick);
  ticker(const ticker&) = delete;
  ticker& operator=(const ticker&) = delete;
  ~ticker();

  [[nodiscard]] pthread_t handle() noexcept { return thread_.native_handle(); }

 private:
  void run(duration pause, event& started);

  std::function<duration()> tick_;
  event stop_;
  std::thread thread_;
};

}  // namespace vms::core
