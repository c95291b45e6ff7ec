// Shares the nodes' memories and the links between nodes among the traffic that is under way, so
// that no transfer can go faster without slowing a slower one (max-min fairness).
#pragma once

#include <span>
#include <vector>

#include "base/time.hpp"

namespace vms::core {

class bandwidth {
 public:
  /// In bytes a nanosecond.
  struct limits {
    double node;
    double link;
  };

  explicit bandwidth(int nodes);

  /// `bytes` has what comes from each node. The transfer takes at least `least`.
  void start(int core, int node, std::span<const double> bytes, instant now, duration least,
             limits capacity);
  /// When the next transfer ends, or never.
  [[nodiscard]] instant next_end() {
    if (is_stale_) share();
    return next_end_;
  }
  /// Ends it, and returns its core.
  int end_next();

  /// For how long each limit has held traffic back, while `counts` was set.
  [[nodiscard]] duration node_saturated(int node) const { return pipes_.begin()[node].saturated; }
  [[nodiscard]] duration link_saturated(int from, int to) const {
    return pipes_[link(from, to)].saturated;
  }
  /// What the busiest memory or link needs for the bytes that it has carried meanwhile.
  [[nodiscard]] duration least_time() const noexcept;
  void forget_counts() noexcept;
  bool counts = true;

 private:
  struct pipe {
    double spare = 0;
    double weight = 0;  // Of the transfers whose rate is still open.
    bool is_full = false;
    bool is_used = false;
    duration saturated{};
    double carried = 0;
  };
  struct use {
    std::size_t pipe;
    double part;
  };
  struct transfer {
    int core;
    double left;
    double most_rate;
    double rate;  // Zero while it is still open.
    std::vector<use> uses;
  };

  [[nodiscard]] std::size_t link(int from, int to) const noexcept {
    return static_cast<std::size_t>(nodes_) * (1 + from) + to;
  }
  [[nodiscard]] double capacity_of(std::size_t index) const noexcept {
    return index < link(0, 0) ? capacity_.node : capacity_.link;
  }
  void advance(instant now);
  void share();
  /// Fixes the rates of the transfers that are held back first. Returns how many.
  std::size_t fix_slowest() noexcept;

  int nodes_;
  limits capacity_{};
  std::vector<pipe> pipes_;  // The nodes, and then the links.
  std::vector<std::size_t> used_;
  std::vector<transfer> transfers_;
  instant now_{};
  instant next_end_ = never;
  std::size_t next_ = 0;
  bool is_stale_ = false;
};

}  // namespace vms::core
