#include "master/faults.hpp"

#include <unistd.h>

#include <cstdio>
#include <cstdlib>
#include <utility>

#include <vms/error.hpp>

#include "base/text.hpp"
#include "base/time.hpp"
#include "diagnostics/report_file.hpp"
#include "master/own_threads.hpp"

namespace vms::core {
namespace {

constexpr duration time_to_collect_a_loss = 5s;

std::atomic<pid_t> failed_process{0};

// This runs after the program's own static destructors and exit handlers.
[[gnu::destructor]] void fail_at_exit() noexcept {
  if (failed_process == 0 || failed_process != getpid()) return;
  std::fflush(nullptr);
  std::_Exit(EXIT_FAILURE);
}

}  // namespace

void fault_log::record(const std::string& message) noexcept {
  put_fault_in_report(message);
  const std::lock_guard guard(lock_);
  if (first_.empty()) first_ = message;
}

void fault_log::record_loss(const std::string& message) noexcept {
  put_fault_in_report(message);
  const std::lock_guard guard(lock_);
  if (first_.empty()) first_ = message;
  if (loss_.empty()) warn(loss_ = message);
  if (watcher_.joinable()) return;
  try {
    watcher_ = start_thread("a watch on a broken run", [this] { end_process_unless_taken(); });
    ++threads_;
  } catch (...) {
    std::abort();
  }
}

void fault_log::end_process_unless_taken() noexcept {
  std::unique_lock guard(lock_);
  const auto is_taken = [this] { return watcher_.get_id() != std::this_thread::get_id(); };
  if (taken_.wait_for(guard, time_to_collect_a_loss, is_taken)) return;
  warn("the run has not ended 5 s after it lost a unit, so the process does: " + loss_);
  std::abort();
}

std::exception_ptr fault_log::take() noexcept {
  std::unique_lock guard(lock_);
  const std::string message = std::exchange(first_, {});
  std::thread ending = std::move(watcher_);
  guard.unlock();
  if (ending.joinable()) {
    taken_.notify_all();
    ending.join();
    --threads_;
  }
  return message.empty() ? nullptr : std::make_exception_ptr(plugin_error(message));
}

std::string fault_log::loss() const {
  const std::lock_guard guard(lock_);
  return loss_;
}

void warn_of_uncollected(const std::exception_ptr& error) noexcept {
  if (!error) return;
  warn(message_of(error));
  try {
    std::rethrow_exception(error);
  } catch (const plugin_error&) {
    failed_process = getpid();
  } catch (...) {
    return;
  }
}

}  // namespace vms::core
