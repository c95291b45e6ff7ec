// What each core spent its time on, in bounded memory, written as a trace that Perfetto opens.
#pragma once

#include <array>
#include <cstdint>
#include <cstdio>
#include <string>
#include <vector>

#include <vms/topology.hpp>

#include "base/time.hpp"

namespace vms::core {

enum class activity : std::uint8_t { idle, scheduling, lock_wait, work };

/// One core's record. Only that core's master changes it.
class alignas(64) lane {
 public:
  lane(std::size_t capacity, std::size_t nodes, instant start);

  /// The core turns to something else. `name` is for work.
  void begin(activity next, instant now, const char* name = "") noexcept;
  [[nodiscard]] bool is_in(activity kind) const noexcept { return current_ == kind; }
  void note_steal(int from_node) noexcept { ++steals_from_.begin()[from_node]; }
  void note_data(bool remote, std::size_t bytes) noexcept {
    (remote ? remote_bytes_ : local_bytes_) += bytes;
  }
  /// Whether the work that has just begun has its home on another node.
  void note_away(bool away) noexcept { away_ = away; }

 private:
  friend class recorder;

  /// A stretch of work. When there is no more room, neighbours merge and `busy` keeps their sum.
  struct slice {
    instant start;
    instant end;
    duration busy;
    std::array<char, 40> name;
  };

  void add(const slice& ended) noexcept;
  [[nodiscard]] bool absorb(slice& into, const slice& later) const noexcept;

  std::vector<slice> slices_;
  duration resolution_{};
  activity current_ = activity::idle;
  bool away_ = false;
  instant since_;
  std::array<char, 40> name_{};
  std::array<duration, 4> totals_{};
  duration remote_work_{};
  std::vector<std::uint64_t> steals_from_;
  std::uint64_t local_bytes_ = 0;
  std::uint64_t remote_bytes_ = 0;
};

class recorder {
 public:
  /// Throws usage_error if the file cannot be written.
  recorder(const std::string& path, const topology& machine, instant start);

  [[nodiscard]] lane& of(int core) noexcept { return lanes_.begin()[core]; }

  /// `summary` is JSON members that describe the run. Throws resource_error.
  void write(instant end, const std::string& summary);

 private:
  [[nodiscard]] std::string events_of(std::size_t core) const;
  [[nodiscard]] std::string totals_of(std::size_t core) const;

  std::string path_;
  const topology& machine_;
  instant start_;
  std::vector<lane> lanes_;
};

/// A number of seconds, for JSON, whatever the locale.
std::string json_seconds(duration time);

}  // namespace vms::core
