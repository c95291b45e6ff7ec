#include <exception>

#include <vms/blocking.hpp>

#include "master/handlers.hpp"
#include "master/ready.hpp"
#include "requests/caller.hpp"
#include "requests/operations.hpp"

namespace vms::core {
namespace {

struct job : plugin::object {
  vms_wait_queue waiter{};
  bool done = false;
  std::exception_ptr error;
};

void handle_wait(void* /*instance*/, vms_request* request) {
  auto& awaited = static_cast<job&>(*request->object);
  if (!awaited.done) vms_block(request, &awaited.waiter, nullptr);
}

void handle_done(void* /*instance*/, vms_request* request) {
  auto& finished = static_cast<job&>(*request->object);
  finished.done = true;
  plugin::master(*request).wake_all(finished.waiter);
}

constexpr auto await_job = core_operation<&handle_wait>("vms::blocking", wait_class::thread);

/// Needs no stand-in, so that it cannot fail for lack of memory.
void finish(engine& runtime, job& finished) noexcept {
  const lease held;
  vms_request request{};
  request.object = &finished;
  note_outside_call();
  {
    const object_guard guard(finished, nullptr, runtime.global_lock);
    handle_done(nullptr, &request);
  }
  if (request.ready != nullptr) release_ring(runtime, nullptr, *request.ready);
}

}  // namespace
}  // namespace vms::core

void vms::detail::run_blocking(function_ref body, std::source_location site) {
  using namespace core;
  refuse_in_handler(await_job.name);
  master* const self = current_master();
  if (self == nullptr) return body();
  engine& runtime = self->runtime;
  job work;
  runtime.blocking_threads->post(
      [&work, &body] {
        try {
          body();
        } catch (...) {
          work.error = std::current_exception();
        }
      },
      [&work, &runtime] { finish(runtime, work); });
  ++runtime.thread_waits;
  vms_request request;
  call(await_job, request, work, pack(site));
  --runtime.thread_waits;
  if (work.error) std::rethrow_exception(work.error);
}
