// The side of a flow that runs its calls, outside the handlers.
#include <vms/flow.hpp>

namespace vms::detail {

void flow_call::run_from(flow_api::call* first) noexcept {
  // A turn ends so that other work gets the core. Reading the clock costs as much as a call.
  constexpr unsigned turn = 256;
  constexpr unsigned sampled = 64;
  for (unsigned count = 0; first != nullptr; ++count) {
    const std::unique_ptr<flow_call> current(static_cast<flow_call*>(first));
    const bool is_timed = count % sampled == 0;
    const instant start = is_timed ? driver_time() : instant{};
    current->attempt();
    first = current->finish(is_timed ? driver_time() - start : untimed, count + 1 < turn);
    if (first != nullptr) plugin::give_way();
  }
}

void flow_call::abandon(flow_api::call* starved, std::exception_ptr error) noexcept {
  const std::unique_ptr<flow_call> current(static_cast<flow_call*>(starved));
  if (!current->failed) current->failed = flow_api::make_failure(std::move(error));
  current->finish(untimed, false);
}

bool flow_call::publish(flow_api::result& version) const {
  version.failed = failed;
  if (plugin::fast_path_enabled<flow_api>() && version.ready.try_change(0, 1)) return false;
  flow_api::publish request{};
  plugin::call<flow_api>(version, request);
  return request.woke;
}

void flow_call::enter(vms_unit* self, int starved) noexcept {
  auto* const own = static_cast<flow_api::call*>(self);
  starved != 0 ? abandon(own, starvation_error()) : run_from(own);
}

void flow_call::attempt() noexcept {
  if (failed) return;
  try {
    for (const flow_api::input& each : inputs) {
      await(*each.source, std::source_location::current());  // Blocks only for another flow's.
      failed = each.source->failed;
      if (failed) return;
    }
    if (hints.home_node != VMS_NONE) declare_traffic();
    invoke();
  } catch (...) {
    failed = flow_api::make_failure(std::current_exception());
  }
}

void flow_call::declare_traffic() const noexcept {
  for (const flow_api::input& each : inputs) {
    if (each.source->home != VMS_NONE) declare_access(each.source->home, each.source->bytes);
  }
  for (const flow_api::use& each : uses) {
    if (each.home != VMS_NONE) declare_access(each.home, each.bytes);
  }
}

flow_api::call* flow_call::finish(instant took, bool turn_goes_on) noexcept {
  const bool woke = conclude();
  flow_api::finish request{{}, this, {}, this_vp::core(), turn_goes_on && !woke};
  if (took != untimed) request.took = took;
  plugin::call<flow_api>(*owner, request);
  return request.next_call;
}

void flow_starter::execute() noexcept { flow_call::run_from(take()); }

void flow_starter::abandon(std::exception_ptr error) noexcept {
  if (flow_api::call* const taken = take()) flow_call::abandon(taken, std::move(error));
}

flow_api::call* flow_starter::take() noexcept {
  flow_api::start request{{}, driver_time(), this_vp::core()};
  plugin::call<flow_api>(*flow_, request);
  return request.next_call;
}

}  // namespace vms::detail
