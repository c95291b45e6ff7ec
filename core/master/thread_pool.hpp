#pragma once

#include <atomic>
#include <condition_variable>
#include <deque>
#include <functional>
#include <mutex>
#include <thread>
#include <vector>

#include "machine/affinity.hpp"

namespace vms::core {

/// Throws resource_error, naming `purpose`, if the system refuses.
std::thread start_thread(const char* purpose, std::function<void()> body);

/// The unpinned threads behind vms::blocking. They start on demand and are reused.
class thread_pool {
 public:
  static constexpr int max_threads = 256;

  explicit thread_pool(const cpu_mask& allowed) : allowed_(allowed) {}
  thread_pool(const thread_pool&) = delete;
  thread_pool& operator=(const thread_pool&) = delete;
  ~thread_pool() { retire(); }

  /// The thread counts as free again between `work` and `report`, which must be brief.
  void post(std::function<void()> work, std::function<void()> report);
  /// Ends the threads, unless one has work, and returns whether any ended. A later job gets a new
  /// one.
  bool retire() noexcept;
  static bool owns_this_thread() noexcept;
  [[nodiscard]] int size() const noexcept { return size_.load(); }

 private:
  struct job {
    std::function<void()> work;
    std::function<void()> report;
  };

  void serve(unsigned generation);

  const cpu_mask& allowed_;
  std::mutex lock_;
  std::condition_variable changed_;
  std::deque<job> jobs_;
  std::vector<std::thread> threads_;
  std::atomic<int> size_{0};
  int unfinished_ = 0;
  unsigned generation_ = 0;  // Threads of an earlier one end.
};

}  // namespace vms::core
