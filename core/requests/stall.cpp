#include "requests/stall.hpp"

#include <dirent.h>
#include <sys/single_threaded.h>
#include <unistd.h>

#include <algorithm>
#include <array>
#include <csignal>
#include <cstdlib>
#include <mutex>
#include <new>

#include "base/sanitizers.hpp"
#include "base/text.hpp"
#include "master/handlers.hpp"
#include "master/parked_thread.hpp"
#include "requests/abort.hpp"
#include "requests/caller.hpp"
#include "requests/deadlock.hpp"
#include "requests/operations.hpp"

namespace vms::core {
namespace {

constexpr duration first_pause = 10ms;
constexpr duration long_stall = 10s;

std::mutex watchers_lock;
stall_watch* watchers = nullptr;

std::array<pid_t, 16> hidden_threads{};  // Zero where unused.

/// Call it after counting all threads: one that is still alive was then among them.
int live_hidden_threads() noexcept {
  return static_cast<int>(std::ranges::count_if(
      hidden_threads, [](pid_t each) { return each != 0 && tgkill(getpid(), each, 0) == 0; }));
}

/// While nothing inside the runtime can wake anything: a number that changes if something runs.
/// Otherwise 0, since Valgrind objects to how GCC compares empty optionals.
std::uint64_t quiet_mark(engine& runtime) noexcept {
  const std::uint64_t made = outside_calls();
  const auto epoch = runtime.pilot->idle_epoch();
  if (!epoch || runtime.timers.earliest() != never || runtime.event_waits != 0 ||
      runtime.thread_waits != 0) {
    return 0;
  }
  return 1 + *epoch + made;
}

void wait_and_watch(vp_record& stand_in) noexcept {
  if (stand_in.wakeup.wait(steady_now() + first_pause)) return;
  stall_watch watch(&stand_in);
  while (!stand_in.wakeup.wait(watch.next_look())) {
    if (watch.look()) continue;
    // What it waits for uses its stack, so it cannot throw.
    warn(describe_deadlock());
    std::abort();
  }
}

}  // namespace

void sleep_in_kernel(vp_record& stand_in, instant deadline) noexcept {
  if (deadline == never) {
    wait_and_watch(stand_in);
  } else if (!stand_in.wakeup.wait(deadline)) {
    if (abort_wait(stand_in, VMS_TIMED_OUT)) return stand_in.waiting.store(nullptr);
    stand_in.wakeup.wait();
  }
  annotate_acquire(static_cast<vms_unit*>(&stand_in));
}

void note_hidden_threads() noexcept {
  DIR* const threads = __libc_single_threaded != 0 ? opendir("/proc/self/task") : nullptr;
  if (threads == nullptr) return;
  std::size_t count = 0;
  hidden_threads = {};
  // NOLINTNEXTLINE(concurrency-mt-unsafe): the stream is this thread's own.
  while (const dirent* const entry = readdir(threads)) {
    const auto thread = parse_number<pid_t>(entry->d_name);
    if (thread && *thread != gettid() && count < hidden_threads.size()) {
      hidden_threads[count++] = *thread;
    }
  }
  closedir(threads);
}

bool has_no_other_threads(const engine& runtime, int waiting) noexcept {
  const int own = runtime.pilot->thread_count() + runtime.blocking_threads->size() +
                  runtime.faults.thread_count() + spare_thread::resting() +
                  (has_tsan() ? 1 : 0);  // ThreadSanitizer has a thread of its own.
  try {
    for (const std::string& line : split(read_file("/proc/self/status").value_or(""), '\n')) {
      if (line.starts_with("Threads:"))
        return parse_number<int>(trim(line.substr(8))) <= own + waiting + live_hidden_threads();
    }
  } catch (const std::bad_alloc&) {
    return false;
  }
  return false;
}

stall_watch::stall_watch(const vp_record* stand_in) noexcept : stand_in_(stand_in) {
  const std::lock_guard guard(watchers_lock);
  next_ = std::exchange(watchers, this);
}

stall_watch::~stall_watch() {
  const std::lock_guard guard(watchers_lock);
  stall_watch** link = &watchers;
  while (*link != this) link = &(*link)->next_;
  *link = next_;
}

instant stall_watch::next_look() noexcept {
  pause_ = std::min<duration>(pause_ * 2, 1s);
  return steady_now() + pause_;
}

int stall_watch::waiting_threads(const engine& runtime) noexcept {
  int count = 0;
  for (const stall_watch* each = watchers; each != nullptr; each = each->next_) {
    // With no VP left, a thread that stops the runtime is about to go on, and may wake another.
    const vp_record* const stand_in = each->stand_in_;
    if (stand_in == nullptr ? runtime.live_vps() != 0 : stand_in->waiting.load() != nullptr)
      ++count;
  }
  return count;
}

bool stall_watch::look() noexcept {
  const std::lock_guard guard(watchers_lock);
  const lease held;
  engine* const runtime = held.get();
  if (runtime != nullptr) look_for_stuck_handlers(*runtime);
  const std::uint64_t mark = runtime != nullptr ? quiet_mark(*runtime) : 0;
  if (std::exchange(quiet_mark_, mark) != mark) quiet_since_ = steady_now();
  if (mark == 0) return true;

  // An unchanged mark shows that the threads were counted during one unbroken quiet.
  if (has_no_other_threads(*runtime, waiting_threads(*runtime)) && quiet_mark(*runtime) == mark) {
    pause_ = 1ms;
    return break_deadlock(*runtime);
  }
  // A program that has asked for threads beside the masters may well leave all the work to them.
  if (steady_now() - quiet_since_ > long_stall && !spare_thread::exist() &&
      !runtime->warned_of_stall.exchange(true)) {
    warn(
        "every VP has been blocked for 10 s. This is a deadlock, unless a thread outside VMS is "
        "going to wake one:\n" +
        describe_waits());
  }
  return true;
}

}  // namespace vms::core
