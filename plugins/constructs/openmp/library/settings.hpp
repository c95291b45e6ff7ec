// OpenMP's control variables, and what the OMP_* variables set them to.
#pragma once

#include <cstddef>
#include <cstdint>
#include <string>
#include <vector>

#include "../words.hpp"

namespace vms::openmp {

/// The values of `omp_sched_t`.
enum class schedule : std::uint8_t { fixed = 1, dynamic, guided, automatic };

/// The values of `omp_proc_bind_t`.
enum class binding : std::uint8_t { none, any, primary, close, spread };

/// Each task has its own.
struct controls {
  std::int32_t chunk = 1;
  std::int32_t device = 0;
  std::uint16_t threads = 0;  // Zero for one on each core.
  std::uint16_t thread_limit = most_threads;
  schedule kind = schedule::dynamic;
  bool is_monotonic = false;
  bool is_dynamic = false;
  std::uint8_t active_levels = 1;
};

struct settings {
  controls initial;
  std::vector<std::uint16_t> threads;  // For each level of nesting.
  binding bind = binding::none;
  bool has_places = false;
  std::size_t least_stack = 0;
  int highest_priority = 0;
  bool cancels = false;
  int spins = 10;  // How often a waiter spins for as long as the core lets it, which is 400 µs.
};

/// As the environment was when the library was loaded.
const settings& chosen() noexcept;
void read_settings();
void display_settings();

/// For the teams that the caller starts. Thread 0 runs on such a stack too, so it is no smaller
/// than the caller's is now.
std::size_t team_stack_size() noexcept;

/// Prints a line on standard error.
void say(const std::string& text);
/// The same, and ends the process. Of several callers, only the first prints.
[[noreturn]] void fail(const std::string& text) noexcept;

}  // namespace vms::openmp
