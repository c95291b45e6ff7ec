#include "watch/crashes.hpp"

#include <dlfcn.h>
#include <sys/mman.h>
#include <unistd.h>
#include <unwind.h>

#include <algorithm>
#include <array>
#include <charconv>
#include <string_view>

#include "master/handlers.hpp"
#include "memory/pages.hpp"
#include "requests/caller.hpp"

namespace vms::core {
namespace {

constexpr std::size_t signal_stack_size = std::size_t{256} << 10U;

struct crash_signal {
  int number;
  const char* name;
  struct sigaction earlier {};
  // A handler that the program put over ours may call ours, so ours must not then be put over it.
  bool is_chained = false;
};

std::array crash_signals{crash_signal{SIGSEGV, "SIGSEGV"}, crash_signal{SIGBUS, "SIGBUS"},
                         crash_signal{SIGFPE, "SIGFPE"}, crash_signal{SIGILL, "SIGILL"},
                         crash_signal{SIGABRT, "SIGABRT"}};

/// Written in one call, so that two crashes do not mix their words.
class message {
 public:
  void say(std::string_view text) noexcept {
    end_ = std::ranges::copy(text.substr(0, text_.end() - end_), end_).out;
  }
  void say(std::initializer_list<std::string_view> parts) noexcept {
    for (const std::string_view each : parts) say(each);
  }
  void say(std::size_t number) noexcept { end_ = std::to_chars(end_, text_.end(), number).ptr; }
  void send() noexcept {
    [[maybe_unused]] const ssize_t written =
        write(STDERR_FILENO, text_.data(), end_ - text_.data());
  }

 private:
  std::array<char, 1024> text_{};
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
    report.say({"\"", culprit.name.data(), "\""});
  }
  report.say(", whose stack is ");
  report.say(culprit.seat->stack_size >> 10U);
  report.say(
      " KiB. Raise it with VMS_STACK_SIZE, options.stack_size or vp_attributes.stack_size.\n");
  report.send();
  return true;
}

void report_crash(const plugin_file& culprit, const char* signal, const char* place,
                  const char* call) noexcept {
  message report;
  report.say("vms: the plugin ");
  for (const plugin_file* each = &culprit; each != nullptr; each = each->inner.get()) {
    report.say({each == &culprit ? "" : " around ", each->descriptor->interface_name, "=",
                each->descriptor->name, " (", each->path, ")"});
  }
  report.say({" is broken: it crashed, with ", signal});
  if (call != nullptr) report.say({", in ", place, "`", call, "`"});
  report.say("\n");
  report.send();
}

const void* library_at(const void* address) noexcept {
  Dl_info info{};
  return dladdr(address, &info) != 0 ? info.dli_fbase : nullptr;
}

/// A scheduler's calls leave no mark, since that would slow every switch. The stack shows them.
void report_crash_in_scheduler(const engine& runtime, const char* signal) noexcept {
  struct search {
    const vms_scheduler_table& table;
    const void* library;
    bool is_inside = false;
    const char* call = nullptr;
  } found{runtime.policy, library_at(reinterpret_cast<const void*>(runtime.policy.pop))};
  _Unwind_Backtrace(
      [](_Unwind_Context* frame, void* erased) {
        auto& [table, library, is_inside, call] = *static_cast<search*>(erased);
        const auto* const start = reinterpret_cast<const void*>(_Unwind_GetRegionStart(frame));
        is_inside = is_inside || library_at(start) == library;
        const auto name = [start, &named = call](auto* function, const char* its_name) {
          if (function != nullptr && reinterpret_cast<const void*>(function) == start) {
            named = its_name;
          }
        };
        name(table.place, "place"), name(table.push, "push"), name(table.pop, "pop");
        name(table.retract, "retract"), name(table.skip, "skip"), name(table.batch, "batch");
        name(table.ask_again, "ask_again"), name(table.notice, "notice");
        return call != nullptr ? _URC_END_OF_STACK : _URC_NO_REASON;
      },
      &found);
  if (found.is_inside) report_crash(runtime.scheduler.file, signal, "", found.call);
}

void on_fault(int number, siginfo_t* info, void* context) {
  const crash_signal& raised = *std::ranges::find(crash_signals, number, &crash_signal::number);
  const bool is_fault = info->si_code > 0;
  const bool is_overflow = number == SIGSEGV && is_fault && report_overflow(info->si_addr);
  if (is_fault || info->si_pid == getpid()) {
    if (const running_handler culprit = handler_in(own_handler_mark()); culprit.plugin != nullptr) {
      report_crash(*culprit.plugin, raised.name, "its handler of ", culprit.request);
    } else if (raised.earlier.sa_handler == SIG_DFL) {  // A program that goes on needs no search.
      with_any_runtime([&](const engine* runtime) {
        if (runtime != nullptr) report_crash_in_scheduler(*runtime, raised.name);
      });
    }
  }
  constexpr struct sigaction by_default {};
  pass_signal_on(is_overflow ? by_default : raised.earlier, number, info, context);
}

bool is_ours(const struct sigaction& action) noexcept {
  return (action.sa_flags & SA_SIGINFO) != 0 && action.sa_sigaction == &on_fault;
}

struct sigaction action_for(int number) noexcept {
  struct sigaction current {};
  sigaction(number, nullptr, &current);
  return current;
}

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

crash_watch::crash_watch() noexcept {
  struct sigaction action {};
  action.sa_sigaction = &on_fault;
  action.sa_flags = SA_SIGINFO | SA_ONSTACK;
  for (crash_signal& each : crash_signals) {
    const struct sigaction current = action_for(each.number);
    if (is_ours(current) || (each.is_chained && current.sa_handler != SIG_DFL)) continue;
    sigaction(each.number, &action, &each.earlier);
  }
}

crash_watch::~crash_watch() {
  for (crash_signal& each : crash_signals) {
    each.is_chained = !is_ours(action_for(each.number));
    if (!each.is_chained) sigaction(each.number, &each.earlier, nullptr);
  }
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
