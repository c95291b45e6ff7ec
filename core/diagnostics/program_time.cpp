#include "diagnostics/program_time.hpp"

#include <algorithm>
#include <atomic>
#include <memory>
#include <mutex>
#include <utility>

#include "base/spinlock.hpp"

namespace vms::core {
namespace {

std::atomic<bool> met_virtual_time{false};
std::atomic<duration> program_offset{};

// One word, so that it can be read without the lock. Outside regions it is the timed clock's
// reading. Inside, it is minus the program time at which that clock would have read zero.
std::atomic<duration> timed_clock{};
std::atomic<bool> met_region{false};

spinlock regions_lock;
std::size_t open_regions = 0;
instant last_change{};  // Virtual cores' clocks differ, and no time may count twice.
duration timed_taken{};
bool has_untaken = false;

instant change_time(instant now) noexcept {
  return last_change = std::max(last_change, program_time(now));
}

}  // namespace

bool has_virtual_time() noexcept { return met_virtual_time.load(std::memory_order_relaxed); }
void begin_virtual_time() noexcept { met_virtual_time = true; }
void end_virtual_time(instant end) noexcept { program_offset = program_time(end) - steady_now(); }
instant program_time(instant now) noexcept {
  return now + program_offset.load(std::memory_order_relaxed);
}

void open_timed_region(instant now) noexcept {
  const std::lock_guard guard(regions_lock);
  if (open_regions++ != 0) return;
  met_region = has_untaken = true;
  timed_clock = timed_clock.load() - change_time(now);
}

void close_timed_region(instant now) noexcept {
  const std::lock_guard guard(regions_lock);
  if (--open_regions != 0) return;
  timed_clock = timed_clock.load() + change_time(now);
}

bool has_timed_regions() noexcept { return met_region.load(std::memory_order_relaxed); }
bool is_in_timed_region() noexcept { return timed_clock.load(std::memory_order_relaxed) < 0ns; }

duration timed_until(instant now) noexcept {
  const duration word = timed_clock.load(std::memory_order_relaxed);
  return word < 0ns ? word + program_time(now) : word;
}

std::optional<duration> take_timed(instant now) noexcept {
  const std::lock_guard guard(regions_lock);
  if (!std::exchange(has_untaken, open_regions != 0)) return std::nullopt;
  const duration reading = std::max(timed_until(now), timed_taken);
  return reading - std::exchange(timed_taken, reading);
}

void forget_timed() noexcept {
  std::construct_at(&regions_lock);
  static_cast<void>(take_timed(steady_now()));
  has_untaken = false;
}

}  // namespace vms::core
