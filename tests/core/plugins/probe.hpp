#pragma once

#include <string>
#include <vector>

#include <vms/plugin/scheduler.hpp>

/// The scheduler `probe` has the one that its parameter `flaw` numbers.
enum class flaw { none, drops, repeats, crashes, pop_throws, retract_throws, skip_throws, deaf };

/// What it has been told, by `push` or by a notice.
struct heard {
  std::string event;
  std::string kind;
  std::chrono::nanoseconds cost;
  std::span<const std::byte> data;
  vms::clock::time_point deadline;
  std::chrono::nanoseconds elapsed;
  int preferred_core;
};

extern "C" VMS_API std::vector<heard>* probe_log();
