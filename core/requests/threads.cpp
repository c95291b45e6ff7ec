// VPs that need the thread-local storage of one particular thread.
#include <cfenv>
#include <new>
#include <optional>
#include <utility>

#include <vms/plugin/threads.hpp>

#include "base/sanitizers.hpp"
#include "master/dispatch.hpp"
#include "master/parked_thread.hpp"
#include "requests/caller.hpp"
#include "requests/vp.hpp"

namespace vms::plugin {

/// A call that has a thread's floating-point modes and flags, and leaves that thread any change to
/// them.
struct thread_call {
  void (*body)(void*) = nullptr;
  void* argument = nullptr;
  core::floating_point_state state = core::read_floating_point();
  std::fenv_t environment{};

  static void run(void* closure) {
    auto& self = **static_cast<thread_call**>(closure);
    self.restore();
    self.body(self.argument);
    self.save();
  }
  void save() noexcept {
    const std::uint64_t modes_before = state.modes;
    state = core::read_floating_point();
    if (state.modes != modes_before) std::fegetenv(&environment);
  }
  void restore() const noexcept {
    const core::floating_point_state found = core::read_floating_point();
    if (found.modes != state.modes) std::fesetenv(&environment);
    if (found.modes != state.modes || found.flags != state.flags)
      core::set_floating_point_flags(state.flags);
  }
};

struct lasting_thread::state {
  vp_attributes attributes;
  std::optional<core::spare_thread> own{};
  detail::vp_view* last = nullptr;
  thread_call call{};
};

lasting_thread::lasting_thread(const vp_attributes& attributes, std::size_t attributes_size)
    : state_(new state{core::whole_attributes(attributes, attributes_size)}) {
  std::fegetenv(&state_->call.environment);
}

lasting_thread::~lasting_thread() {
  if (state_->last != nullptr) detail::destroy_vp(state_->last);
}

void lasting_thread::start(void (*body)(void*), void* argument) {
  auto& [attributes, own, last, call] = *state_;
  if (last != nullptr) detail::destroy_vp(std::exchange(last, nullptr));
  const bool in_turns = core::with_runtime([](core::engine& runtime) {
    runtime.threads_must_last = true;
    return runtime.driver_picks;
  });
  if (!own && (in_turns || !attributes.core)) {
    own.emplace(attributes.name.c_str(), in_turns ? 0 : attributes.stack_size.value_or(0));
  }
  if (!in_turns && !attributes.core) return own->post(body, argument);

  const detail::new_vp made =
      detail::create_vp(&attributes, sizeof attributes, sizeof(thread_call*), nullptr);
  call.body = body;
  call.argument = argument;
  ::new (made.closure) thread_call*(&call);
  if (in_turns) core::as_vp(*made.record).storage = &*own;
  detail::launch_vp(last = made.record, &thread_call::run);
}

}  // namespace vms::plugin

void vms::detail::run_on_this_thread(const vp_attributes& given, std::size_t attributes_size,
                                     void (*body)(void*), void* argument) {
  using namespace core;
  using plugin::thread_call;
  const vp_attributes attributes = whole_attributes(given, attributes_size);
  if (current_master() != nullptr || !attributes.core) {
    throw usage_error("run_on_this_thread needs a plain thread, and a core in its attributes");
  }
  thread_call call{body, argument};
  std::exception_ptr error;
  {
    caller from({"starts a VP on its thread"});
    vp_record& guest = create_with(from.runtime(), attributes, sizeof(thread_call*));
    if (call.state.modes != from.runtime().modes) {
      std::fegetenv(&call.environment);
    } else {
      call.environment = from.runtime().floating_point;
    }
    ::new (closure_of(guest)) thread_call*(&call);
    guest.body = &thread_call::run;
    guest.reason = VMS_STARTED;
    register_vp(from.runtime(), nullptr, guest);
    annotate_release(static_cast<vms_unit*>(&guest));
    from.runtime().pilot->run_guest(guest, from.vp());
    from.note_switch();
    error = reap(guest);
  }
  call.restore();
  if (error) std::rethrow_exception(error);
}
