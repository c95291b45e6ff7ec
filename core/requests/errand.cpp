#include "requests/errand.hpp"

#include <vms/plugin/task.hpp>

#include "requests/caller.hpp"
#include "requests/operations.hpp"

namespace vms::core {
namespace {

struct errand : plugin::task<errand>, plugin::object {
  explicit errand(detail::function_ref its_body) noexcept : body(its_body) {}

  void execute() noexcept {
    try {
      body();
    } catch (...) {
      error = std::current_exception();
    }
    finish();
  }

  void abandon(std::exception_ptr cause) noexcept {
    error = std::move(cause);
    finish();
  }

  void finish() noexcept {
    static constexpr auto end = core_operation<&handle_end>("spawn.finish", wait_class::peer);
    // One that began in place and has left its lent master never comes back to one. So on one, its
    // caller is not yet waiting.
    if (has_started && this_master().is_lent) {
      ended_in_place = true;
      return;
    }
    vms_request request;
    call(end, request, *this, nullptr);
  }

  static void handle_wait(void* /*instance*/, vms_request* request) {
    auto& self = static_cast<errand&>(*request->object);
    if (!self.has_started) vms_make_ready(request, &self, VMS_SUBMITTED);
    if (!self.has_ended) vms_block(request, &self.caller, nullptr);
  }

  static void handle_end(void* /*instance*/, vms_request* request) {
    auto& self = static_cast<errand&>(*request->object);
    self.has_ended = true;
    if (self.caller.first != nullptr) vms_wake(request, self.caller.first);
  }

  detail::function_ref body;
  std::exception_ptr error;
  vms_wait_queue caller{};
  bool has_started = false;
  bool has_ended = false;
  bool ended_in_place = false;
};

}  // namespace

void run_errand(engine& runtime, detail::function_ref body, const void* site) {
  static constexpr auto wait = core_operation<&errand::handle_wait>("sync", wait_class::children);
  errand task(body);
  if (current_master() == nullptr) {
    stand_in();  // Nothing may fail once the task has started.
    task.reason = VMS_SUBMITTED;
    task.has_started = true;
    if (!runtime.pilot->run_in_place(task)) task.has_started = false;
  }
  if (!task.ended_in_place) {
    vms_request request;
    call(wait, request, task, site);
  }
  if (task.error) std::rethrow_exception(task.error);
}

}  // namespace vms::core
