// What each core spent its time on, in bounded memory, written as a trace that Perfetto opens.
#pragma once

#include <array>
#include <cstdint>
#include <cstdio>
#include <string>
#include <vector>

#include <vms/topology.hpp>

#include "base/time.hpp"
#include "diagnostics/account.hpp"

namespace vms::core {

enum class activity : std::uint8_t { idle, scheduling, lock_wait, work };
enum class whereabouts : std::uint8_t { homeless, at_home, away };

/// One core's record. Only that core's master changes it.
class alignas(64) lane {
 public:
  lane(std::size_t capacity, std::size_t nodes, instant start);

  /// The core turns to something else. `name` is for work.
  void begin(activity next, instant now, const char* name = "") noexcept;
  [[nodiscard]] bool is_in(activity kind) const noexcept { return current_ == kind; }
  void note_steal(int from_node) noexcept { ++steals_from_.begin()[from_node]; }
  void note_data(bool remote, std::size_t bytes) noexcept;
  /// Of the work that has just begun.
  void note_place(whereabouts place) noexcept { place_ = place; }
  /// Of the work that is under way, this much was waiting for memory.
  void note_stall(duration local, duration remote) noexcept {
    open_.local_memory += local;
    open_.remote_memory += remote;
  }

 private:
  friend class recorder;

  /// A stretch of work. When there is no more room, neighbours merge and keep their sums.
  struct slice {
    instant start{};
    instant end{};
    duration busy{};
    duration local_memory{};  // These three are parts of `busy`.
    duration remote_memory{};
    duration away{};
    duration lead{};  // Of `name` over all others, as in a majority vote.
    std::uint64_t stretches = 1;
    std::array<char, 40> name{};
  };

  void follow_regions(instant now, duration gained) noexcept;
  void add(const slice& ended) noexcept;
  [[nodiscard]] bool absorb(slice& into, const slice& later) const noexcept;

  std::vector<slice> slices_;
  duration resolution_{};
  activity current_ = activity::idle;
  whereabouts place_ = whereabouts::homeless;
  instant since_;
  duration timed_since_;
  bool was_timed_;
  instant first_timed_ = never;
  instant last_timed_{};
  slice open_;
  std::array<duration, 4> totals_{};
  account whole_;
  account timed_;
  std::vector<std::uint64_t> steals_from_;
};

class recorder {
 public:
  /// Throws usage_error if the file cannot be written.
  recorder(const std::string& path, const topology& machine, instant start);

  [[nodiscard]] lane& of(int core) noexcept { return lanes_.begin()[core]; }

  /// While the masters are idle.
  [[nodiscard]] account total() const noexcept;

  /// `summary` is JSON members that describe the run. Throws resource_error.
  void write(instant end, const std::string& summary);

 private:
  [[nodiscard]] std::string events_of(std::size_t core) const;
  [[nodiscard]] std::string timed_part() const;
  [[nodiscard]] std::string totals_of(std::size_t core) const;

  std::string path_;
  const topology& machine_;
  instant start_;
  std::vector<lane> lanes_;
};

}  // namespace vms::core
