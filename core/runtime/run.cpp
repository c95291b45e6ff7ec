// What a program asks of the runtime that is alive.
#include <new>

#include <vms/runtime.hpp>
#include <vms/vp.hpp>

#include "base/text.hpp"
#include "requests/caller.hpp"
#include "requests/vp.hpp"

namespace vms {

void detail::run_as_vp(function_ref body, std::source_location site) {
  using namespace core;
  static constexpr auto await_root =
      core_operation<&handle_join>("vms::run", wait_class::last_resort);
  const vp_attributes attributes{.name = "main", .stack_size = task_stack_size()};
  const new_vp root = create_vp(&attributes, sizeof attributes, sizeof body, pack(site));
  ::new (root.closure) function_ref(body);
  launch_vp(root.record, [](void* closure) { (*static_cast<function_ref*>(closure))(); });

  std::exception_ptr error;
  try {
    await_end(await_root, as_vp(*root.record), nullptr, pack(site));
    error = reap(as_vp(*root.record));
  } catch (const deadlock_error&) {
    error = std::current_exception();
  }
  with_runtime([&](engine& runtime) {
    const std::exception_ptr unobserved = runtime.take_error();
    if (const std::exception_ptr fault = runtime.take_fault()) error = fault;
    if (error && unobserved && message_of(error) != message_of(unobserved)) {
      warn("another error that nobody collected: " + message_of(unobserved));
    }
    if (!error) error = unobserved;
  });
  if (error) std::rethrow_exception(error);
}

int core_count() {
  return core::with_runtime([](const core::engine& runtime) { return runtime.machine.cores(); });
}

void unpin_this_thread() {
  if (core::current_master() != nullptr) {
    throw usage_error(
        "unpin_this_thread was called on a master; call it in the thread that the VP starts, or "
        "start that thread inside vms::blocking");
  }
  const core::lease held;
  if (held.get() != nullptr) static_cast<void>(held.get()->allowed_cpus.bind_this_thread());
}

}  // namespace vms
