#include "simulate/observer.hpp"

#include <algorithm>
#include <array>
#include <utility>

#include "base/sanitizers.hpp"
#include "base/text.hpp"
#include "machine/hardware.hpp"
#include "master/parked_thread.hpp"
#include "memory/pages.hpp"
#include "memory/slots.hpp"
#include "simulate/address_space.hpp"
#include "simulate/stopwatch.hpp"
#include "watch/crashes.hpp"

namespace vms::core {
namespace {

constexpr duration rest_after_failure = 100ms;
constexpr std::size_t mebibyte = std::size_t{1} << 20U;

using sample = std::vector<double, page_allocator<double>>;

/// Reads two thirds of the values, and writes the rest.
void stream_through(std::span<double> values) noexcept {
  const std::size_t third = values.size() / 3;
  for (std::size_t at = 0; at < third; ++at) {
    values[at] = values[third + at] + 3 * values[2 * third + at];
  }
  asm volatile("" ::: "memory");
}

template <class Measure>
duration median_of_five(Measure measure) {
  std::array<duration, 5> times{};
  std::ranges::generate(times, measure);
  std::ranges::sort(times);
  return times[2];
}

double time_for_a_byte(duration time, std::span<double> values) noexcept {
  return static_cast<double>(std::max(time, 1ns).count()) /
         static_cast<double>(values.size_bytes());
}

duration time_of(const std::function<void()>& work) {
  stopwatch timer;
  timer.start();
  work();
  return timer.stop();
}

}  // namespace

std::size_t host_cache_bytes() {
  const auto& threads = this_machine().threads;
  const std::size_t known = threads.empty() ? 0 : threads[0].last_cache_bytes;
  return known != 0 ? known : 16 * mebibyte;
}

observer::observer(std::function<bool()> is_alone) : is_alone_(std::move(is_alone)) {}

void observer::start() {
  if (has_sanitizer() || is_under_valgrind() || is_being_debugged()) {
    obstacle_ = "it runs under a debugger or a sanitizer";
    return;
  }
  // The program may run on a stack of its own making, which the watch would close.
  thread_local const signal_stack for_the_host;
  watch_ = page_watch::start();
  if (watch_ == nullptr) {
    obstacle_ = "that needs x86-64, Linux 5.11 or later, and no handler of SIGSEGV over VMS's";
  }
}

void observer::join() {
  if (watch_ == nullptr) return;
  if (!enlist_thread()) stop();
  spare(stack_of(pthread_self()));
  for (const address_range& each : memory_of_traps()) spare(each);
}

void observer::stop() noexcept {
  if (watch_ != nullptr) watch_->stop();
}

void observer::finish() noexcept {
  if (watch_ != nullptr) watch_->finish();
}

bool observer::resume(int node) {
  watch_->suspend();
  if (!is_alone_()) {
    obstacle_ = "it has threads of its own, or a library's";
    return false;
  }
  if (!secure_traps() || blocks_traps()) {
    obstacle_ = "it handles or blocks SIGSEGV or SIGSYS";
    return false;
  }
  std::vector<address_range> spared = memory_of_traps();
  spared.insert(spared.end(), spared_.begin(), spared_.end());
  for (const std::span<std::byte> slab : stack_slabs()) {
    const auto first = reinterpret_cast<std::uintptr_t>(slab.data());
    spared.push_back({first, first + slab.size()});
  }
  for (const pthread_t each : spare_thread::all()) spared.push_back(stack_of(each));
  watch_->resume(std::move(spared), node);
  return true;
}

void observer::keep_watching(int node) noexcept {
  if (rest_ > 0ns || watch_->is_stopped()) return;
  if (!watch_->is_suspended() && !watch_->is_outgrown()) return;
  if (watch_->take_swamped()) {
    obstacle_ = "its accesses are scattered over too much memory";
    rest_ = rest_after_failure;
    return;
  }
  try {
    if (!resume(node)) rest_ = rest_after_failure;
  } catch (const std::bad_alloc&) {
    obstacle_ = "memory ran out";
    stop();
  }
}

void observer::begin(int node, cache_reach reach) noexcept {
  if (watch_ == nullptr) return;
  keep_watching(node_);
  watch_->begin(node_ = node, reach);
}

watched_stretch observer::end(duration measured) noexcept {
  if (watch_ == nullptr) return {measured, measured, {}, 0};
  watched_stretch seen = watch_->end(measured);
  rest_ -= std::min(rest_, seen.time + 100ns);
  touches_.assign(seen.touches.begin(), seen.touches.end());
  seen.touches = touches_;
  keep_watching(node_);
  return seen;
}

duration observer::time_watched(const std::function<void()>& work) {
  stopwatch timer;
  watch_->begin(node_, {256, 0});
  timer.start();
  work();
  return watch_->end(timer.stop()).time;
}

void observer::measure_memory(host_speeds& speeds) {
  if (watch_ != nullptr) watch_->suspend();
  sample large(std::clamp(3 * host_cache_bytes(), 48 * mebibyte, 192 * mebibyte) / sizeof(double));
  const std::span small =
      std::span(large).first(std::min(host_cache_bytes() / 4, 4 * mebibyte) / sizeof(double));
  const auto speed_over = [](std::span<double> values) {
    duration best = never;  // What else runs on the host can only slow it.
    for (int trial = 0; trial < 12; ++trial) {
      best = std::min(best, time_of([&] { stream_through(values); }));
    }
    return time_for_a_byte(best, values);
  };
  speeds.from_memory = speed_over(large);
  speeds.from_cache = std::min(speed_over(small), speeds.from_memory);
  if (watch_ == nullptr) return;
  // In pairs, since the host's own speed drifts.
  const auto added_by_watch = [&] {
    watch_->suspend();
    const duration plain = time_of([&] { stream_through(large); });
    return resume(node_) ? time_watched([&] { stream_through(large); }) - plain : 0ns;
  };
  speeds.watch_extra = time_for_a_byte(median_of_five(added_by_watch), large);
  speeds.watch_noise = 0.4 * static_cast<double>(watch_->fault_cost().count()) / block_bytes;
}

const host_speeds& observer::speeds(bool much_data) noexcept {
  static host_speeds known;
  static bool is_measured = false;
  try {
    if (much_data && !std::exchange(is_measured, true)) measure_memory(known);
  } catch (const std::bad_alloc&) {
    known = {};
  }
  return known;
}

}  // namespace vms::core
