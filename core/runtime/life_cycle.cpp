// Starts and stops the one runtime of the process.
#include "runtime/life_cycle.hpp"

#include <pthread.h>
#include <unistd.h>

#include <array>
#include <atomic>
#include <cstdlib>
#include <memory>
#include <mutex>

#include <vms/runtime.hpp>

#include "base/text.hpp"
#include "diagnostics/program_time.hpp"
#include "master/exceptions.hpp"
#include "master/own_threads.hpp"
#include "master/parked_thread.hpp"
#include "requests/caller.hpp"
#include "requests/deadlock.hpp"
#include "requests/stall.hpp"
#include "runtime/session.hpp"

namespace vms::core {
namespace {

// None of these has a destructor: static destructors may still use a runtime.
std::mutex life_lock;
session* alive = nullptr;
std::uint64_t serial = 0;
bool is_forked = false;

// Starting and stopping run hooks and plugins' code, which must not come back here.
thread_local bool holds_life_lock = false;

bool is_in_hook() noexcept { return is_master_thread() && current_master() == nullptr; }

bool is_inside_runtime() noexcept {
  return current_master() != nullptr || thread_pool::owns_this_thread();
}

class life_guard {
 public:
  life_guard() {
    if (holds_life_lock || is_in_hook()) {
      throw usage_error("VMS cannot be used from a master hook, or while a plugin starts or stops");
    }
    life_lock.lock();
    holds_life_lock = true;
  }
  life_guard(const life_guard&) = delete;
  life_guard& operator=(const life_guard&) = delete;
  ~life_guard() {
    holds_life_lock = false;
    life_lock.unlock();
  }
};

void at_exit() noexcept {
  if (is_forked || holds_life_lock || is_in_hook()) return;
  const life_guard guard;
  alive != nullptr ? alive->report_at_exit() : report_remainder();
}

void start(const settings& chosen, const driver_choice& pilot, bool is_default) {
  watch_process();
  note_hidden_threads();
  alive = new session(chosen, pilot, is_default);
  ++serial;
  lease::open(alive->runtime());
}

/// Stops new calls, if the runtime has been idle since `epoch` and no plain thread is inside it.
bool close_if_idle(engine& runtime, std::uint64_t epoch) noexcept {
  if (!lease::try_close()) return false;
  if (runtime.pilot->idle_epoch() == epoch) return true;
  lease::open(runtime);
  return false;
}

/// Under the life lock, once the runtime is closed. Returns the error that it ends with.
std::exception_ptr destroy() noexcept {
  const std::unique_ptr<session> ending(std::exchange(alive, nullptr));
  ending->finish();
  const std::exception_ptr fault = ending->runtime().take_fault();
  return fault ? fault : ending->runtime().take_error();
}

/// Waits until no VP is left, or none that can end, and destroys the runtime. If `if_idle`, it does
/// not wait for blocked VPs, and returns false instead.
bool drain_and_destroy(engine& runtime, bool if_idle, std::exception_ptr& error) {
  std::optional<stall_watch> watch;
  if (!if_idle) watch.emplace(nullptr);
  const instant give_up = steady_now() + 1s;
  std::optional<std::uint64_t> seen;
  bool hopeless = false;
  for (;;) {
    runtime.pilot->await_idle(seen, watch ? watch->next_look() : give_up);
    seen = runtime.pilot->idle_epoch();
    if (seen && (hopeless || runtime.live_vps() == 0)) {
      // Their thread-local destructors may use VMS, so they end while the runtime is still open.
      if (runtime.blocking_threads->retire()) {
        seen.reset();
        continue;
      }
      std::optional<life_guard> guard;
      if (!holds_life_lock) guard.emplace();
      if (!close_if_idle(runtime, *seen)) {
        if (if_idle && steady_now() > give_up) return false;
        continue;
      }
      if (runtime.live_vps() != 0) {
        runtime.report(std::make_exception_ptr(deadlock_error(describe_deadlock())));
        abandon_vps();
      }
      error = destroy();
      return true;
    }
    if (if_idle && (seen || steady_now() > give_up)) return false;
    hopeless = watch && !watch->look();
  }
}

thread_local bool locked_for_fork = false;

/// A default runtime that is idle is stopped, so that parent and child can each start their own.
void before_fork() noexcept {
  locked_for_fork =
      !holds_life_lock && !is_in_hook() && !is_inside_runtime() && life_lock.try_lock();
  engine* const runtime = locked_for_fork && alive != nullptr ? &alive->runtime() : nullptr;
  if (runtime != nullptr && runtime->is_default && !runtime->driver_picks &&
      !runtime->threads_must_last && runtime->chosen.trace.empty()) {
    holds_life_lock = true;
    // The tasks of a loop that has just returned may still be on their way out.
    runtime->pilot->await_idle({}, steady_now() + 20ms);
    std::exception_ptr error;
    if (runtime->live_vps() == 0) drain_and_destroy(*runtime, true, error);
    warn_of_uncollected(error);
    holds_life_lock = false;
  }
  lock_slots();
}

void after_fork_in_parent() noexcept {
  unlock_slots();
  if (locked_for_fork) life_lock.unlock();
}

void after_fork_in_child() noexcept {
  unlock_slots();
  if (!holds_life_lock) std::construct_at(&life_lock);
  forget_timed();
  forget_lock_mark();
  spare_thread::forget_all();
  become_ordinary_thread();
  if (alive == nullptr) return;
  is_forked = true;
  lease::poison();
  become(nullptr);
}

// The main thread counts from the start, and for good unless it is the one that loads the library.
std::atomic<int> user_threads{1};
pthread_key_t user_key;
bool has_user_key = false;
// The key's value says how many rounds of destructors have passed. Those of other keys may use VMS.
constexpr std::array<char, 3> key_rounds{};

/// A process ends with its last thread, which must not be an idle master.
void end_user_thread(void* round) noexcept {
  if (round != &key_rounds.back()) {
    pthread_setspecific(user_key, static_cast<const char*>(round) + 1);
    return;
  }
  if (--user_threads != 0 || is_forked) return;
  const life_guard guard;
  std::exception_ptr error;
  if (alive != nullptr && alive->runtime().is_default) {
    drain_and_destroy(alive->runtime(), true, error);
  }
  warn_of_uncollected(error);
}

[[gnu::constructor]] void note_main_thread() noexcept {
  has_user_key = gettid() == getpid() && pthread_key_create(&user_key, &end_user_thread) == 0;
  if (has_user_key) pthread_setspecific(user_key, key_rounds.data());
}

constexpr const char* second_runtime =
    "a runtime is already alive, and a process has one at a time; use it, or stop it first";

}  // namespace

void watch_process() noexcept {
  [[maybe_unused]] static const bool hooked =
      pthread_atfork(&before_fork, &after_fork_in_parent, &after_fork_in_child) == 0 &&
      std::atexit(&at_exit) == 0;
}

void note_user_thread() noexcept {
  if (!has_user_key || gettid() == getpid() || is_master_thread() || is_inside_runtime()) return;
  if (pthread_getspecific(user_key) != nullptr) return;
  if (pthread_setspecific(user_key, key_rounds.data()) == 0) ++user_threads;
}

void start_default_runtime() {
  note_user_thread();
  const life_guard guard;
  if (alive == nullptr) start(resolve({}), driver_choice::from_environment(), true);
}

std::uint64_t start_explicitly(const settings& chosen, const driver_choice& pilot) {
  if (is_forked) lease().require();
  if (current_master() != nullptr) throw usage_error(second_runtime);

  const life_guard guard;
  if (alive != nullptr) {
    if (!alive->runtime().is_default) throw usage_error(second_runtime);
    std::exception_ptr error;
    if (!drain_and_destroy(alive->runtime(), true, error)) {
      throw usage_error(
          "the default runtime, which an earlier use of VMS started, still has VPs, or a thread "
          "that waits for I/O; let them end, or start your runtime first");
    }
    warn_of_uncollected(error);
  }
  start(chosen, pilot, false);
  return serial;
}

}  // namespace vms::core

namespace vms::detail {

using namespace core;

std::uint64_t start_runtime(const options& chosen, std::size_t size) {
  return start_explicitly(resolve(chosen, size), driver_choice::from_environment());
}

void stop_runtime(std::uint64_t which) {
  if (which == 0 || is_forked) return;
  if (is_inside_runtime()) {
    throw usage_error("a VP cannot stop its own runtime; stop it from a plain thread");
  }
  std::exception_ptr error;
  drain_and_destroy(alive->runtime(), false, error);
  if (error) std::rethrow_exception(error);
}

void stop_runtime_quietly(std::uint64_t which) noexcept {
  // A VP gets here by calling exit, which destroys a static runtime. The process is ending anyway.
  if (is_inside_runtime()) return;
  try {
    stop_runtime(which);
  } catch (...) {
    if (!is_unwinding()) warn_of_uncollected(std::current_exception());
  }
}

}  // namespace vms::detail
