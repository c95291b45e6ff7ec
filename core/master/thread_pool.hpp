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

/// The unpinned threads behind vms::blocking. They start on demand and are reused.
class thread_pool {
 public:
  thread_pool(const cpu_mask& allowed, int max_threads)
      : allowed_(allowed), max_threads_(max_threads) {}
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
  const int max_threads_;
  std::mutex lock_;
  std::condition_variable changed_;
  std::deque<job> jobs_;
  std::vector<std::thread> threads_;
  std::atomic<int> size_{0};
  int unfinished_ = 0;
  unsigned generation_ = 0;  // Threads of an earlier one end.
};

}  // namespace vms::core
