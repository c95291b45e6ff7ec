// Keeps the page watch going for one runtime, and knows what the host's memory and the watch cost.
#pragma once

#include <functional>
#include <vector>

#include "simulate/page_watch.hpp"

namespace vms::core {

/// How long the host takes to stream through a byte, in nanoseconds.
struct host_speeds {
  double from_memory = 1.0 / 16;
  double from_cache = 1.0 / 48;
  double watch_extra = 0;  // What the watch adds, beyond the cost of its faults.
  double watch_noise = 0;  // By how much the two together vary.
};

class observer {
 public:
  /// `is_alone` says whether the process has only the threads that have joined or are spared.
  explicit observer(std::function<bool()> is_alone);

  /// On the host, and then on the masters' thread, before their first stretch.
  void start();
  void join();
  void spare(address_range memory) { spared_.push_back(memory); }
  /// From any thread.
  void stop() noexcept;
  void finish() noexcept;

  void begin(int node, cache_reach reach) noexcept;
  /// The touches stay valid until the next `end`.
  watched_stretch end(duration measured) noexcept;

  /// Only for blocks that have been touched.
  block_record& record_of(block_id block) noexcept { return watch_->blocks()[block]; }
  /// Between stretches. The first call in a process that has `much_data` takes a moment.
  const host_speeds& speeds(bool much_data) noexcept;
  /// Why it was last unable to watch.
  [[nodiscard]] const char* obstacle() const noexcept { return obstacle_; }

 private:
  void keep_watching(int node) noexcept;
  bool resume(int node);
  void measure_memory(host_speeds& speeds);
  duration time_watched(const std::function<void()>& work);

  std::function<bool()> is_alone_;
  page_watch* watch_ = nullptr;
  std::vector<address_range> spared_;
  std::vector<page_touch> touches_;
  const char* obstacle_ = "it makes system calls whose use of memory is not known";
  duration rest_{};  // Work to let pass before the next attempt to resume.
  int node_ = 0;
};

/// The size of the host's last cache, or a guess.
std::size_t host_cache_bytes();

}  // namespace vms::core
