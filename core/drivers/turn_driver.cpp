#include "drivers/turn_driver.hpp"

#include <algorithm>
#include <cstdlib>

#include "base/sanitizers.hpp"
#include "base/text.hpp"
#include "diagnostics/program_time.hpp"
#include "master/dispatch.hpp"
#include "master/ready.hpp"
#include "requests/abort.hpp"
#include "requests/caller.hpp"
#include "requests/deadlock.hpp"
#include "requests/stall.hpp"

namespace vms::core {
namespace {

/// A host that uses no processor time for this long is waiting for something outside VMS.
constexpr duration host_patience = 500ms;

}  // namespace

turn_driver::turn_driver(engine& runtime, bool with_host)
    : threaded_driver(runtime, runtime.asked_for_at),
      host_(with_host ? &stand_in() : nullptr),
      host_state_(with_host ? host_state::running : host_state::released) {
  pthread_getcpuclockid(pthread_self(), &host_cpu_clock_);
  if (host_ != nullptr) host_->reserved = 0;
  runtime.observed = runtime.driver_picks = true;
  runtime.fast_paths = false;
  runtime.attach(always, false);
  begin_virtual_time();
}

void turn_driver::start() {
  try {
    start_thread_for(runtime_.masters, [this] { serve_turns(); });
    await_threads();
    host_begins();
  } catch (...) {
    finish();
    throw;
  }
}

void turn_driver::finish() noexcept {
  {
    const std::lock_guard guard(lock_);
    stopping_ = true;
  }
  changed_.notify_all();
  join_threads();
  has_finished();
}

bool turn_driver::has_turn() const noexcept {
  return current_master() != nullptr || (host_state_ != host_state::released && is_stand_in(host_));
}

instant turn_driver::now() noexcept { return has_turn() ? clock() : steady_now(); }

instant turn_driver::translate(instant steady) noexcept {
  // Rounding makes `now() + 5ms` mean the same in every run.
  return now() + std::chrono::ceil<std::chrono::milliseconds>(
                     std::min<duration>(steady - steady_now(), 24h * 36500));
}

void turn_driver::serve_turns() noexcept {
  become(runtime_.masters[0].get());
  begin();
  std::unique_lock guard(lock_);
  await_host(guard);
  while (!stopping_) {
    guard.unlock();
    while (take_turn()) {
    }
    find_nothing_to_run();
    guard.lock();
  }
}

void turn_driver::find_nothing_to_run() noexcept {
  if (awaits_outside_world()) {
    await_ring(200us);
    return;
  }
  std::unique_lock guard(lock_);
  if (std::exchange(rung_, false)) return;
  if (host_state_ == host_state::blocked) {
    if (has_no_other_threads(runtime_, 1)) {
      guard.unlock();
      if (!break_deadlock(runtime_)) give_up();
      return;
    }
    has_outsiders_ = true;
    met_threads();
    release_host(guard);
  }
  asleep_ = true;
  changed_.notify_all();
  changed_.wait(guard, [this] { return !asleep_ || stopping_; });
}

void turn_driver::give_up() noexcept {
  warn(describe_deadlock());
  std::abort();
}

void turn_driver::ring() noexcept {
  if (current_master() != nullptr) return;
  const std::lock_guard guard(lock_);
  rung_ = true;
  asleep_ = false;
  ++epoch_;
  if (host_state_ != host_state::running) changed_.notify_all();
}

bool turn_driver::await_ring(duration time) noexcept {
  std::unique_lock guard(lock_);
  changed_.wait_for(guard, time, [this] { return rung_; });
  return std::exchange(rung_, false);
}

bool turn_driver::outside_world_acted_before(instant deadline) noexcept {
  if (!awaits_outside_world() && !has_outsiders_) return false;
  const instant until = steady_now() + std::min<duration>(deadline - clock(), 100ms);
  while (steady_now() < until) {
    if (await_ring(200us)) return true;

    poll_sources(runtime_);
    if (std::ranges::any_of(runtime_.masters, [](const auto& each) { return sees_work(*each); })) {
      return true;
    }
  }
  return false;
}

std::optional<std::uint64_t> turn_driver::idle_epoch() noexcept {
  const std::lock_guard guard(lock_);
  return asleep_ ? std::optional(epoch_) : std::nullopt;
}

void turn_driver::await_idle(std::optional<std::uint64_t> seen, instant deadline) noexcept {
  std::unique_lock guard(lock_);
  release_host(guard);
  changed_.wait_until(guard, std::chrono::steady_clock::time_point(deadline),
                      [&] { return asleep_ && epoch_ != seen; });
}

void turn_driver::pause(master& self) noexcept { complete(switch_to(self, nullptr)); }

void turn_driver::run_on(master& self, vms_unit& unit) noexcept {
  become(&self);
  if (!is_vp(unit) || as_vp(unit).storage == nullptr) return animate(self, unit);
  if (!spins_ && spins_.emplace().is_armed()) handles(spin_breaker::signal_number);
  vp_record& record = as_vp(unit);
  parked_thread& storage = *record.storage;
  const bool is_guest = record.is_guest;
  const auto turn = [&] {
    become(&self);
    animate(self, unit);
    spin_breaker::watch(nullptr);
    become(nullptr);
  };
  storage.run(detail::function_ref(turn));
  become(&self);
  if (!is_guest || !record.ended.load(relaxed)) return;
  vp_record& stand_in = *static_cast<lender&>(storage).stand_in;
  stand_in.reserved = std::max(stand_in.reserved, runtime_.simulated ? record.reserved : 0);
  stand_in.reason = VMS_WOKEN;
  storage.dismiss();
  make_ready(runtime_, &self, stand_in);
}

void turn_driver::run_guest(vp_record& guest, vp_record& stand_in) noexcept {
  lender own;
  own.stand_in = &stand_in;
  guest.storage = &own;
  guest.is_guest = true;
  make_ready(runtime_, nullptr, guest);
  std::unique_lock guard(lock_);
  if (hosts(stand_in)) host_state_ = host_state::blocked;
  changed_.notify_all();
  guard.unlock();
  own.park();
  guard.lock();
  changed_.wait(guard, [&] { return !hosts(stand_in) || host_state_ == host_state::running; });
  if (&stand_in == host_ && std::exchange(host_was_woken_, false)) return;
  guard.unlock();
  stand_in.wakeup.wait();
}

void turn_driver::release_host(std::unique_lock<std::mutex>& /*held*/) noexcept {
  host_is_released();
  host_state_ = host_state::released;
  changed_.notify_all();
}

bool turn_driver::hosts(const vp_record& stand_in) noexcept {
  return &stand_in == host_ && host_state_ != host_state::released;
}

bool turn_driver::is_host_step(const vp_record& stand_in) noexcept {
  if (&stand_in == host_) return hosts(stand_in);
  std::unique_lock guard(lock_);
  has_outsiders_ = true;
  met_threads();
  release_host(guard);
  return false;
}

void turn_driver::pause_host() noexcept {
  std::unique_lock guard(lock_);
  if (host_state_ == host_state::released) return;
  host_state_ = host_state::ready;
  changed_.notify_all();
  changed_.wait(guard, [this] {
    return host_state_ == host_state::running || host_state_ == host_state::released;
  });
}

bool turn_driver::resume_hosted(vp_record& stand_in) noexcept {
  const std::lock_guard guard(lock_);
  if (!hosts(stand_in)) return false;
  host_was_woken_ = rung_ = true;
  if (host_state_ == host_state::blocked) host_state_ = host_state::ready;
  return true;
}

bool turn_driver::block_hosted(vp_record& stand_in) noexcept {
  if (&stand_in != host_) return false;
  std::unique_lock guard(lock_);
  if (host_state_ != host_state::released && !host_was_woken_) {
    host_state_ = host_state::blocked;
    changed_.notify_all();
    changed_.wait(guard, [this] {
      return host_state_ == host_state::running || host_state_ == host_state::released;
    });
  }
  annotate_acquire(static_cast<vms_unit*>(host_));
  return std::exchange(host_was_woken_, false);
}

bool turn_driver::host_became_ready() noexcept {
  host_state expected = host_state::ready;
  return host_state_ == expected &&
         host_state_.compare_exchange_strong(expected, host_state::queued);
}

void turn_driver::run_host() noexcept {
  std::unique_lock guard(lock_);
  if (host_state_ != host_state::queued) return;
  host_state_ = host_state::running;
  changed_.notify_all();
  await_host(guard);
}

void turn_driver::await_host(std::unique_lock<std::mutex>& held) noexcept {
  const auto has_stopped = [this] { return host_state_ != host_state::running || stopping_; };
  for (duration used = -1ns; !changed_.wait_for(held, host_patience, has_stopped);) {
    const duration before = std::exchange(used, cpu_time(host_cpu_clock_));
    if (before == used && (runtime_.live_vps() != 0 || sees_work(*runtime_.masters[0]))) {
      has_outsiders_ = true;
      met_threads();
      release_host(held);
    }
  }
}

}  // namespace vms::core
