#pragma once

#include <chrono>
#include <cstddef>
#include <optional>
#include <span>

#include <vms/clock.hpp>

namespace vms {

/// Hints to the scheduler, which may ignore any of them.
struct task_attributes {
  /// Higher is more urgent; 0 takes the parent's.
  int priority = 0;
  /// The NUMA node that holds its data.
  std::optional<int> home_node{};
  /// Where it would like to run, counted round the cores that there are. Not negative.
  std::optional<int> core{};
  /// Its kind, for schedulers and traces. It is copied. Default: the line that spawns it.
  const char* name = nullptr;
  /// For how long it is expected to run, or 0 if that is not known. Not negative.
  std::chrono::nanoseconds cost{};
  /// What it mainly works on, as from std::as_bytes. Nothing reads the bytes.
  std::span<const std::byte> data{};
  /// When it should have ended. Default: the parent's.
  std::optional<clock::time_point> deadline{};
};

}  // namespace vms
