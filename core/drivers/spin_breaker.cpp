#include "drivers/spin_breaker.hpp"

#include <ucontext.h>
#include <unistd.h>

#include <algorithm>
#include <array>
#include <atomic>
#include <bit>
#include <cerrno>
#include <optional>
#include <span>

#include <vms/vp.hpp>

#include "drivers/locking_code.hpp"
#include "master/parked_thread.hpp"

// The linker's bounds of this library's code.
extern "C" [[gnu::visibility("hidden")]] const char __ehdr_start[], __etext[];  // NOLINT

namespace vms::core {
namespace {

struct {
  std::atomic<const vp_record*> running{};
  std::atomic<std::size_t> count{0};
  std::array<std::uint64_t, 32> states{};
  std::atomic<std::uint64_t> breaks{0};
} spin_samples;

std::optional<locking_code> code_with_locks;

#if defined(__x86_64__) && defined(__LP64__)
constexpr bool knows_registers = true;

/// A digest of the registers, or zero outside the VP's own code.
std::uint64_t state_of(const vp_record& running, const mcontext_t& machine) noexcept {
  const auto stack = static_cast<std::uintptr_t>(machine.gregs[REG_RSP]);
  const auto code = static_cast<std::uintptr_t>(machine.gregs[REG_RIP]);
  const auto address = [](const void* at) { return reinterpret_cast<std::uintptr_t>(at); };
  if (stack < address(running.seat->stack) || stack >= running.stack_top ||
      (code >= address(__ehdr_start) && code < address(__etext)) || code_with_locks->holds(code)) {
    return 0;
  }
  std::uint64_t digest = 0;
  const auto add = [&](std::uint64_t word) {
    digest = (std::rotl(digest, 29) ^ word) * 0x100000001B3U;
  };
  for (const greg_t each : std::span(machine.gregs, REG_RIP + 1))
    add(static_cast<std::uint64_t>(each));
  for (const auto& each : machine.fpregs->_xmm) std::ranges::for_each(each.element, add);
  return digest;
}
#else
constexpr bool knows_registers = false;
std::uint64_t state_of(const vp_record& /*running*/, const mcontext_t& /*machine*/) noexcept {
  return 0;
}
#endif

/// It runs on the VP's stack, where the kernel has saved all that the yield does not.
void look_for_spin(int /*number*/, siginfo_t* info, void* context) {
  auto& [running, count, states, breaks] = spin_samples;
  if (running == nullptr || info->si_code != SI_TIMER) return;
  const std::uint64_t state = state_of(*running, static_cast<ucontext_t*>(context)->uc_mcontext);
  if (state == 0) return;
  const auto earlier = std::span(states).first(std::min(count.load(), states.size()));
  if (std::ranges::find(earlier, state) == earlier.end()) {
    states[count++ % states.size()] = state;
    return;
  }
  ++breaks;
  const int error = errno;
  detail::complete(detail::yield_vp(nullptr));
  errno = error;
}

}  // namespace

spin_breaker::spin_breaker() noexcept {
  struct sigaction action {};
  sigaction(signal_number, nullptr, &action);
  const bool is_free = action.sa_handler == SIG_DFL || action.sa_sigaction == &look_for_spin;
  if (!knows_registers || !parked_thread::lends_storage() || !is_free) return;
  code_with_locks.emplace();
  action = {};
  action.sa_sigaction = &look_for_spin;
  action.sa_flags = SA_SIGINFO | SA_RESTART | SA_NODEFER;
  sigaction(signal_number, &action, nullptr);
  sigset_t only;
  sigemptyset(&only);
  sigaddset(&only, signal_number);
  pthread_sigmask(SIG_UNBLOCK, &only, nullptr);

  sigevent tick{};
  tick.sigev_notify = SIGEV_THREAD_ID;
  tick.sigev_signo = signal_number;
  tick._sigev_un._tid = gettid();
  constexpr timespec period{0, 1'000'000};
  constexpr itimerspec ticks{period, period};
  is_armed_ = timer_create(CLOCK_THREAD_CPUTIME_ID, &tick, &timer_) == 0;
  if (is_armed_) timer_settime(timer_, 0, &ticks, nullptr);
}

spin_breaker::~spin_breaker() {
  if (is_armed_) timer_delete(timer_);
}

std::uint64_t spin_breaker::breaks() noexcept { return spin_samples.breaks; }

void spin_breaker::watch(const vp_record* running) noexcept {
  spin_samples.count.store(0, std::memory_order_relaxed);
  spin_samples.running.store(running != nullptr && running->storage != nullptr ? running : nullptr,
                             std::memory_order_release);
}

}  // namespace vms::core
