// Gives each stretch of the program's code, between two steps, its virtual time: the longer of its
// computing and its memory traffic.
#pragma once

#include <array>
#include <optional>
#include <string>
#include <vector>

#include "config/costs.hpp"
#include "diagnostics/account.hpp"
#include "diagnostics/recorder.hpp"
#include "master/engine.hpp"
#include "simulate/bandwidth.hpp"
#include "simulate/doubts.hpp"
#include "simulate/stopwatch.hpp"
#include "simulate/traffic.hpp"

namespace vms::core {

/// One stretch runs at a time, and the traffic of many may be under way. The core after the last is
/// the host's, which shares the node and the caches of the first.
class stretch_model {
 public:
  struct ending {
    duration least;    // What it takes with the machine to itself.
    duration runtime;  // Beside that, for the code around a request.
    bool is_waiting;   // Its traffic is under way, and `end_next` will name its core.
  };

  stretch_model(const engine& runtime, const costs& prices, observer& source);

  /// `after_fast_path` if the code around the last step would not have run in a real run.
  void begin(int core, whereabouts place, bool after_fast_path) noexcept;
  [[nodiscard]] bool is_running() const noexcept { return is_running_; }
  /// The rest need a stretch that is running.
  void note_place(whereabouts place) noexcept;
  void declare(int node, std::size_t bytes) noexcept;
  /// What it has taken so far, with the machine to itself. It will take no less.
  duration so_far() noexcept;
  /// `record`, unless it is null, is told how long the stretch waited for memory.
  ending end(instant start, bool may_wait, lane* record) noexcept;

  [[nodiscard]] instant next_end() noexcept { return pipes_.next_end(); }
  int end_next() noexcept;

  /// Whether what happens counts for the report.
  void count(bool counts) noexcept;
  void forget_counts() noexcept;
  void count_runtime(duration time) noexcept { total_.runtime += counts_ ? time : 0ns; }

  [[nodiscard]] doubts& doubted() noexcept { return doubts_; }
  /// JSON members.
  [[nodiscard]] std::string summary(duration available);

 private:
  /// A stretch, until it is counted.
  struct bill {
    instant start{};
    duration computing{};
    double remote_part = 0;  // Of its time waiting for memory.
    whereabouts place = whereabouts::homeless;
    bool counts = false;
    lane* record = nullptr;
  };

  [[nodiscard]] int master_of(int core) const noexcept { return core % machine_.cores(); }
  void start_measuring() noexcept;
  void stop_measuring() noexcept;
  void prefer_declared() noexcept;
  [[nodiscard]] double core_gbs() noexcept;
  [[nodiscard]] bandwidth::limits limits() noexcept;
  /// For one core alone. The second is the part for remote bytes.
  [[nodiscard]] std::pair<double, double> time_to_fetch(const std::vector<double>& bytes) noexcept;
  [[nodiscard]] double host_memory_time() const noexcept;
  [[nodiscard]] duration least_time() noexcept;
  void count_bytes() noexcept;
  void pay(const bill& due, duration time) noexcept;

  const plugin::machine machine_;
  const costs& prices_;
  observer& source_;
  traffic_model traffic_;
  bandwidth pipes_;
  doubts doubts_;
  std::array<stopwatch, 2> timers_;  // The masters' thread's, and the host's.

  bool is_running_ = false;
  int core_ = 0;
  duration unreal_{};  // To be taken off the next measurement.
  duration runtime_{};
  bool is_after_fast_path_ = false;
  duration told_{};
  whereabouts place_ = whereabouts::homeless;
  demand demand_;
  std::vector<double> declared_from_;
  double declared_ = 0;
  double surcharge_ = 0;
  std::vector<bill> bills_;

  bool counts_ = true;
  account total_;
  std::vector<double> node_traffic_;
};

}  // namespace vms::core
