#include "simulate/traps.hpp"

#include <pthread.h>
#include <sys/prctl.h>
#include <sys/syscall.h>
#include <ucontext.h>
#include <unistd.h>

#include <atomic>
#include <cerrno>
#include <csignal>

#include "watch/crashes.hpp"

namespace vms::core {
namespace {

constexpr std::uint64_t bit_of(int signal) noexcept { return std::uint64_t{1} << (signal - 1); }
constexpr std::uint64_t trap_signals = bit_of(SIGSEGV) | bit_of(SIGSYS);

std::uintptr_t word(const void* address) noexcept {
  return reinterpret_cast<std::uintptr_t>(address);
}

std::uint64_t change_mask(int how, std::uint64_t mask) noexcept {
  std::uint64_t before = 0;
  untrapped_call({SYS_rt_sigprocmask,
                  {static_cast<std::uintptr_t>(how), word(&mask), word(&before), sizeof mask}});
  return before;
}

}  // namespace

signal_block::signal_block() noexcept : before_(change_mask(SIG_BLOCK, ~bit_of(SIGSYS))) {}
signal_block::~signal_block() { change_mask(SIG_SETMASK, before_); }
bool blocks_traps() noexcept { return (change_mask(SIG_BLOCK, 0) & trap_signals) != 0; }

#if defined(__x86_64__) && defined(PR_SET_SYSCALL_USER_DISPATCH)

// The kernel lets calls from one range of code through. Unwinders know a signal's frame by the
// bytes of the second routine.
asm(R"(
  .pushsection .text
  .hidden vms_untrapped_call, vms_signal_return, vms_untrapped_end
  .globl vms_untrapped_call, vms_signal_return, vms_untrapped_end
vms_untrapped_call:
  .cfi_startproc
  movq (%rdi), %rax
  movq 16(%rdi), %rsi
  movq 24(%rdi), %rdx
  movq 32(%rdi), %r10
  movq 40(%rdi), %r8
  movq 48(%rdi), %r9
  movq 8(%rdi), %rdi
  syscall
  ret
  .cfi_endproc
  nop
vms_signal_return:
  movq $15, %rax
  syscall
  ud2
vms_untrapped_end:
  .popsection
)");
extern "C" {
long vms_untrapped_call(const system_call* call) noexcept;
void vms_signal_return();
void vms_untrapped_end();
}

long untrapped_call(const system_call& call) noexcept { return vms_untrapped_call(&call); }

namespace {

constexpr int from_user_dispatch = 2;  // SYS_USER_DISPATCH, which glibc does not name.
constexpr unsigned long has_restorer = 0x04000000;
constexpr greg_t fault_by_write = 2;
constexpr greg_t fault_by_fetch = 16;
constexpr greg_t length_of_syscall = 2;

struct kernel_action {
  void (*handler)(int, siginfo_t*, void*);
  unsigned long flags;
  void (*restorer)();
  std::uint64_t mask;
};

struct {
  std::atomic<char> selector{SYSCALL_DISPATCH_FILTER_ALLOW};
  trap_handlers handlers{};
  struct sigaction earlier_fault {};
  struct sigaction earlier_call {};
  bool is_chained = false;  // A handler of the program's stands over ours, and may call it.
} traps;

kernel_action exchange_action(int signal, const kernel_action* next) noexcept {
  kernel_action before{};
  untrapped_call(
      {SYS_rt_sigaction,
       {static_cast<std::uintptr_t>(signal), word(next), word(&before), sizeof before.mask}});
  return before;
}

void on_segv(int number, siginfo_t* info, void* context) {
  const auto& frame = *static_cast<ucontext_t*>(context);
  const greg_t cause = frame.uc_mcontext.gregs[REG_ERR];
  const bool is_access = info->si_code == SEGV_ACCERR && (cause & fault_by_fetch) == 0;
  if (traps.handlers.fault(is_access ? word(info->si_addr) : 0, (cause & fault_by_write) != 0)) {
    return;
  }
  // The other handler may leave by longjmp, with the mask that it finds.
  change_mask(SIG_SETMASK,
              frame.uc_sigmask.__val[0] | traps.earlier_fault.sa_mask.__val[0] |
                  ((traps.earlier_fault.sa_flags & SA_NODEFER) != 0 ? 0 : bit_of(number)));
  pass_signal_on(traps.earlier_fault, number, info, context);
}

void on_sys(int number, siginfo_t* info, void* context) {
  if (info->si_code != from_user_dispatch) {
    traps.handlers.fault(0, false);
    return pass_signal_on(traps.earlier_call, number, info, context);
  }
  greg_t* const registers = static_cast<ucontext_t*>(context)->uc_mcontext.gregs;
  system_call call{info->si_syscall};
  std::size_t count = 0;
  for (const int each : {REG_RDI, REG_RSI, REG_RDX, REG_R10, REG_R8, REG_R9}) {
    call.arguments[count++] = static_cast<std::uintptr_t>(registers[each]);
  }
  const std::optional<long> result = traps.handlers.call(call);
  registers[REG_RAX] = result.value_or(call.number);
  if (!result) registers[REG_RIP] -= length_of_syscall;
}

bool are_installed() noexcept {
  return exchange_action(SIGSEGV, nullptr).handler == &on_segv &&
         exchange_action(SIGSYS, nullptr).handler == &on_sys;
}

void set_actions() noexcept {
  constexpr unsigned long flags = SA_SIGINFO | SA_ONSTACK | has_restorer;
  const kernel_action for_faults{&on_segv, flags, &vms_signal_return, ~bit_of(SIGSYS)};
  const kernel_action for_calls{&on_sys, flags | SA_NODEFER, &vms_signal_return, 0};
  exchange_action(SIGSEGV, &for_faults);
  exchange_action(SIGSYS, &for_calls);
}

}  // namespace

bool enlist_thread() noexcept {
  const auto first = reinterpret_cast<std::uintptr_t>(&vms_untrapped_call);
  return prctl(PR_SET_SYSCALL_USER_DISPATCH, PR_SYS_DISPATCH_ON, first,
               reinterpret_cast<std::uintptr_t>(&vms_untrapped_end) - first, &traps.selector) == 0;
}

bool install_traps(trap_handlers handlers) noexcept {
  if (traps.is_chained || !enlist_thread()) return false;
  traps.handlers = handlers;
  sigaction(SIGSEGV, nullptr, &traps.earlier_fault);
  sigaction(SIGSYS, nullptr, &traps.earlier_call);
  set_actions();
  return true;
}

void remove_traps() noexcept {
  prctl(PR_SET_SYSCALL_USER_DISPATCH, PR_SYS_DISPATCH_OFF, 0, 0, 0);
  traps.is_chained = !are_installed();
  if (traps.is_chained) return;
  sigaction(SIGSEGV, &traps.earlier_fault, nullptr);
  sigaction(SIGSYS, &traps.earlier_call, nullptr);
}

bool secure_traps() noexcept {
  if (!are_installed()) return false;
  set_actions();  // The program may have saved and restored them, with libc's way back.
  for (int signal = 1; signal < NSIG; ++signal) {
    kernel_action action = exchange_action(signal, nullptr);
    if ((action.mask & trap_signals) == 0 || (bit_of(signal) & trap_signals) != 0) continue;
    action.mask &= ~trap_signals;
    exchange_action(signal, &action);
  }
  return true;
}

void return_untrapped_from(int signal) noexcept {
  kernel_action action = exchange_action(signal, nullptr);
  action.restorer = &vms_signal_return;
  exchange_action(signal, &action);
}

void trap_calls(bool on) noexcept {
  traps.selector = on ? SYSCALL_DISPATCH_FILTER_BLOCK : SYSCALL_DISPATCH_FILTER_ALLOW;
}

std::vector<address_range> memory_of_traps() {
  constexpr std::uintptr_t control_block_size = 8192;
  stack_t alternate{};
  sigaltstack(nullptr, &alternate);
  return {address_range::of(traps),
          {pthread_self(), pthread_self() + control_block_size},
          {word(alternate.ss_sp), word(alternate.ss_sp) + alternate.ss_size}};
}

#else

long untrapped_call(const system_call& call) noexcept {
  const auto& [a, b, c, d, e, f] = call.arguments;
  const long result = syscall(call.number, a, b, c, d, e, f);
  return result == -1 ? -errno : result;
}
bool install_traps(trap_handlers /*handlers*/) noexcept { return false; }
void remove_traps() noexcept {}
bool enlist_thread() noexcept { return false; }
bool secure_traps() noexcept { return false; }
void return_untrapped_from(int /*signal*/) noexcept {}
void trap_calls(bool /*on*/) noexcept {}
std::vector<address_range> memory_of_traps() { return {}; }

#endif

}  // namespace vms::core
