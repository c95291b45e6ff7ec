#include "watch/overflow.hpp"

#include <sys/mman.h>
#include <unistd.h>

#include <algorithm>
#include <array>
#include <charconv>
#include <string_view>

#include "master/master.hpp"
#include "memory/pages.hpp"

namespace vms::core {
namespace {

constexpr std::size_t signal_stack_size = std::size_t{256} << 10U;

struct sigaction earlier_action;

/// Written in one call, so that two overflows do not mix their words.
class message {
 public:
  void say(std::string_view text) noexcept { end_ = std::copy(text.begin(), text.end(), end_); }
  void say(std::size_t number) noexcept { end_ = std::to_chars(end_, text_.end(), number).ptr; }
  void send() noexcept {
    [[maybe_unused]] const ssize_t written =
        write(STDERR_FILENO, text_.data(), end_ - text_.data());
  }

 private:
  std::array<char, 256> text_{};
  char* end_ = text_.data();
};

bool report_overflow(const void* address) noexcept {
  const master* const self = current_master();
  if (self == nullptr || self->running->id == vp_id{}) return false;
  const vp_record& culprit = self->current();
  const auto below = reinterpret_cast<std::uintptr_t>(culprit.seat->stack) -
                     reinterpret_cast<std::uintptr_t>(address);
  if (culprit.kind == vp_kind::home || below - 1 >= guard_size()) return false;

  message report;
  report.say(culprit.kind == vp_kind::carrier ? "vms: stack overflow in a task on VP "
                                              : "vms: stack overflow in VP ");
  if (culprit.name[0] == '\0') {
    report.say(index_of(culprit.id));
  } else {
    for (const char* part : {"\"", culprit.name.data(), "\""}) report.say(part);
  }
  report.say(", whose stack is ");
  report.say(culprit.seat->stack_size >> 10U);
  report.say(
      " KiB. Raise it with VMS_STACK_SIZE, options.stack_size or vp_attributes.stack_size.\n");
  report.send();
  return true;
}

void on_fault(int number, siginfo_t* info, void* context) {
  const bool is_overflow = info->si_code > 0 && report_overflow(info->si_addr);
  constexpr struct sigaction by_default {};
  pass_signal_on(is_overflow ? by_default : earlier_action, number, info, context);
}

bool is_installed() noexcept {
  struct sigaction current {};
  sigaction(SIGSEGV, nullptr, &current);
  return (current.sa_flags & SA_SIGINFO) != 0 && current.sa_sigaction == &on_fault;
}

// A handler that the program put over ours may call ours, so ours must not then be put over it.
bool is_chained = false;

}  // namespace

void pass_signal_on(const struct sigaction& earlier, int number, siginfo_t* info, void* context) {
  const bool is_fault = info->si_code > 0;
  if ((earlier.sa_flags & SA_RESETHAND) != 0) std::signal(number, SIG_DFL);
  // SIG_DFL and SIG_IGN keep their meaning under SA_SIGINFO.
  if (earlier.sa_handler == SIG_IGN && !is_fault) return;
  if (earlier.sa_handler != SIG_DFL && earlier.sa_handler != SIG_IGN) {
    return (earlier.sa_flags & SA_SIGINFO) != 0 ? earlier.sa_sigaction(number, info, context)
                                                : earlier.sa_handler(number);
  }
  // On return a fault happens again, and ends the process where a debugger expects it to.
  std::signal(number, SIG_DFL);
  if (!is_fault || number != SIGSEGV) std::raise(number);
}

overflow_watch::overflow_watch() noexcept {
  struct sigaction current {};
  sigaction(SIGSEGV, nullptr, &current);
  if (is_installed() || (is_chained && current.sa_handler != SIG_DFL)) return;
  struct sigaction action {};
  action.sa_sigaction = &on_fault;
  action.sa_flags = SA_SIGINFO | SA_ONSTACK;
  sigaction(SIGSEGV, &action, &earlier_action);
}

overflow_watch::~overflow_watch() {
  is_chained = !is_installed();
  if (!is_chained) sigaction(SIGSEGV, &earlier_action, nullptr);
}

signal_stack::signal_stack() : memory_(map_pages(signal_stack_size, "a signal stack")) {
  const stack_t own{memory_, 0, signal_stack_size};
  sigaltstack(&own, &previous_);
}

bool catches_overflows() noexcept {
  static thread_local bool has_stack = false;
  if (has_stack) return true;
  try {
    stack_t present{};
    if (sigaltstack(nullptr, &present) == 0 && (present.ss_flags & SS_DISABLE) != 0) {
      static thread_local const signal_stack own;
    }
  } catch (...) {
    return false;
  }
  return has_stack = true;
}

signal_stack::~signal_stack() {
  sigaltstack(&previous_, nullptr);
  munmap(memory_, signal_stack_size);
}

}  // namespace vms::core
