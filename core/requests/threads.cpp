// VPs that need the thread-local storage of one particular thread.
#include <cfenv>
#include <new>
#include <optional>
#include <utility>

#include <vms/plugin/threads.hpp>

#include "master/dispatch.hpp"
#include "master/parked_thread.hpp"
#include "requests/caller.hpp"
#include "requests/vp.hpp"

namespace vms::plugin {
namespace {

struct bound_call {
  void (*body)(void*);
  void* argument;

  static void run(void* closure) {
    const auto& self = *static_cast<bound_call*>(closure);
    self.body(self.argument);
  }
};

/// The floating-point modes are the thread's, before the call and after it.
struct guest_call {
  bound_call call;
  std::uint64_t modes = core::floating_point_modes();
  std::fenv_t environment{};

  static void run(void* closure) {
    auto& self = **static_cast<guest_call**>(closure);
    self.restore();
    bound_call::run(&self.call);
    self.save();
  }
  void save() noexcept {
    if (std::exchange(modes, core::floating_point_modes()) != modes) std::fegetenv(&environment);
  }
  void restore() const noexcept {
    if (core::floating_point_modes() != modes) std::fesetenv(&environment);
  }
};

}  // namespace

struct lasting_thread::state {
  vp_attributes attributes;
  std::optional<core::spare_thread> own{};
  detail::vp_view* last = nullptr;
};

lasting_thread::lasting_thread(vp_attributes attributes)
    : state_(new state{std::move(attributes)}) {}

lasting_thread::~lasting_thread() {
  if (state_->last != nullptr) detail::destroy_vp(state_->last);
}

void lasting_thread::start(void (*body)(void*), void* argument) {
  auto& [attributes, own, last] = *state_;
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
      detail::create_vp(&attributes, sizeof attributes, sizeof(bound_call), nullptr);
  ::new (made.closure) bound_call{body, argument};
  if (in_turns) core::as_vp(*made.record).storage = &*own;
  detail::launch_vp(last = made.record, &bound_call::run);
}

void run_on_this_thread(const vp_attributes& attributes, void (*body)(void*), void* argument) {
  using namespace core;
  if (current_master() != nullptr || !attributes.core) {
    throw usage_error("run_on_this_thread needs a plain thread, and a core in its attributes");
  }
  guest_call call{{body, argument}};
  std::exception_ptr error;
  {
    caller from({"starts a VP on its thread"});
    vp_record& guest = create_with(from.runtime(), attributes, sizeof(guest_call*));
    if (call.modes != from.runtime().modes) {
      std::fegetenv(&call.environment);
    } else {
      call.environment = from.runtime().floating_point;
    }
    ::new (closure_of(guest)) guest_call*(&call);
    guest.body = &guest_call::run;
    guest.reason = VMS_STARTED;
    register_vp(from.runtime(), nullptr, guest);
    from.runtime().pilot->run_guest(guest, from.vp());
    from.note_switch();
    error = reap(guest);
  }
  call.restore();
  if (error) std::rethrow_exception(error);
}

}  // namespace vms::plugin
