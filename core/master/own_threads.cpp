#include "master/own_threads.hpp"

#include <fcntl.h>
#include <pthread.h>
#include <sched.h>
#include <unistd.h>

#include <algorithm>
#include <array>
#include <charconv>
#include <memory>
#include <string>
#include <string_view>
#include <system_error>
#include <utility>

#include <vms/error.hpp>

#include "machine/affinity.hpp"

namespace vms::core {
namespace {

// Faults, and what profilers and garbage collectors send to one thread.
constexpr std::array thread_signals{SIGSEGV, SIGBUS,  SIGFPE,  SIGILL,    SIGTRAP, SIGSYS, SIGABRT,
                                    SIGPIPE, SIGXFSZ, SIGPROF, SIGVTALRM, SIGPWR,  SIGXCPU};

thread_local bool is_own = false;
thread_local sigset_t mask_of_starter;

struct spells {
  std::array<cpu_set_t, 16> pin{};
  int count = 0;
  bool was_pinned = false;
  bool was_masked = false;
  sigset_t mask{};  // As it was granted: an emulator keeps some signals for itself.
};

// On the thread's own stack, since a library that is loaded late has little thread-local room.
thread_local spells* own_spells = nullptr;

sigset_t own_mask(const sigset_t& starter) noexcept {
  sigset_t mask;
  sigfillset(&mask);
  for (const int each : thread_signals) {
    if (sigismember(&starter, each) == 0) sigdelset(&mask, each);
  }
  return mask;
}

bool has_own_mask() noexcept {
  if (own_spells == nullptr) return false;
  sigset_t now;
  pthread_sigmask(SIG_BLOCK, nullptr, &now);
  for (int each = 1; each < NSIG; ++each) {
    if (sigismember(&now, each) != sigismember(&own_spells->mask, each)) return false;
  }
  return true;
}

/// With what the main thread blocks by now: the program may be waiting for those with `sigwait`.
sigset_t ordinary_mask() noexcept {
  std::array<char, 4096> status{};
  const int file = open("/proc/self/status", O_RDONLY | O_CLOEXEC);
  const ssize_t size = file >= 0 ? read(file, status.data(), status.size()) : 0;
  if (file >= 0) close(file);
  const std::string_view text(status.data(), std::max<ssize_t>(size, 0));
  constexpr std::string_view key = "SigBlk:\t";
  std::uint64_t blocked = 0;
  if (const std::size_t at = text.find(key); at != std::string_view::npos) {
    std::from_chars(text.data() + at + key.size(), text.data() + text.size(), blocked, 16);
  }
  // libc blocks everything for a moment as it starts a thread or a process.
  const bool is_passing = ((blocked >> (SIGSEGV - 1)) & 1U) != 0;
  sigset_t mask = mask_of_starter;
  for (int each = 1; each <= 64 && !is_passing; ++each) {
    if (((blocked >> (each - 1)) & 1U) != 0) sigaddset(&mask, each);
  }
  return mask;
}

}  // namespace

std::thread start_thread(const char* purpose, std::function<void()> body) {
  // The thread inherits this, so that it takes no signal before it has set its own mask.
  sigset_t all;
  sigset_t before;
  sigfillset(&all);
  pthread_sigmask(SIG_SETMASK, &all, &before);
  const auto restore = [](const sigset_t* mask) { pthread_sigmask(SIG_SETMASK, mask, nullptr); };
  const std::unique_ptr<const sigset_t, decltype(restore)> restorer(&before);
  try {
    return std::thread([starter = is_own ? mask_of_starter : before, body = std::move(body)] {
      spells begun;
      own_spells = &begun;
      is_own = true;
      mask_of_starter = starter;
      const sigset_t own = own_mask(starter);
      pthread_sigmask(SIG_SETMASK, &own, nullptr);
      pthread_sigmask(SIG_BLOCK, nullptr, &begun.mask);
      body();
      own_spells = nullptr;
    });
  } catch (const std::system_error& error) {
    throw resource_error(std::string("cannot start a thread for ") + purpose + ": " + error.what() +
                         "; raise the limit on threads (`ulimit -u`, pids.max), or use fewer");
  }
}

void begin_ordinary_spell() noexcept {
  if (!is_own || own_spells == nullptr || own_spells->count++ != 0) return;
  spells& own = *own_spells;
  own.was_pinned = sched_getaffinity(0, sizeof own.pin, own.pin.data()) == 0 && unpin_if_pinned();
  own.was_masked = has_own_mask();
  if (!own.was_masked) return;
  const sigset_t mask = ordinary_mask();
  pthread_sigmask(SIG_SETMASK, &mask, nullptr);
}

void end_ordinary_spell() noexcept {
  if (!is_own || own_spells == nullptr || --own_spells->count != 0) return;
  if (own_spells->was_pinned) sched_setaffinity(0, sizeof own_spells->pin, own_spells->pin.data());
  if (own_spells->was_masked) pthread_sigmask(SIG_SETMASK, &own_spells->mask, nullptr);
}

bool hides_signal(int number) noexcept {
  return is_own && sigismember(&mask_of_starter, number) == 0 && has_own_mask();
}

void become_ordinary_thread() noexcept {
  if (!std::exchange(is_own, false)) return;
  unpin_if_pinned();
  if (has_own_mask()) pthread_sigmask(SIG_SETMASK, &mask_of_starter, nullptr);
}

}  // namespace vms::core
