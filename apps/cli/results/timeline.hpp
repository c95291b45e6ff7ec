// What each core ran, from a trace.
#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

namespace vms::cli {

/// Times are in nanoseconds from the runtime's start.
struct timeline {
  struct slice {
    double start = 0;
    double end = 0;
    double busy = 0;
    double local_memory = 0;  // These three are parts of `busy`.
    double remote_memory = 0;
    double away = 0;
    double stretches = 1;  // That were merged into it,
    std::size_t name = 0;  // and the name that most of their time had.
  };
  struct core {
    int node = 0;
    double work = 0;
    double scheduling = 0;
    double lock_wait = 0;
    double idle = 0;
    std::vector<std::int64_t> steals_from_node;
    std::vector<slice> slices;
  };
  struct name_total {
    std::string text;
    double busy = 0;
    double remote_memory = 0;
    double stretches = 0;
  };

  std::string scheduler;
  bool simulated = false;
  double length = 0;
  std::optional<std::pair<double, double>> timed;  // From the first region to the end of the last.
  std::size_t runtimes = 1;                        // That the program had. This is the last.
  std::vector<name_total> names;
  std::vector<core> cores;

  /// Merges neighbours until about `most` slices are left.
  void thin(std::size_t most);
};

/// All the timelines on a page have about this many between them, which keeps it under 15 MB.
inline constexpr std::size_t slices_on_a_page = 400'000;

/// Throws std::exception, with the cause.
timeline read_trace(std::string_view text);

}  // namespace vms::cli
