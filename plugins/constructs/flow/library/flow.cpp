// The side of a flow that its writer calls.
#include <vms/flow.hpp>

namespace vms {

flow::flow(std::size_t window, std::source_location site) : site_(site) {
  if (window == 0 || window > std::size_t{1} << 30U) {
    throw usage_error("a flow's window must be from 1 to 2^30 calls");
  }
  state_.window = window;
}

flow::~flow() {
  if (uses_ == uses_awaited_) return;
  api::close request{};
  plugin::call<api>(state_, request, site_);
  if (request.errors && !request.errors->first->observed.load(std::memory_order_relaxed)) {
    plugin::report_unobserved(request.errors->first->error);
  }
}

void flow::wait(std::source_location site) {
  const std::uint64_t uses = uses_;
  api::wait request{};
  plugin::call<api>(state_, request, site);
  conclude(request, uses);
}

bool flow::wait(const wait_limit& limit, std::source_location site) {
  const std::uint64_t uses = uses_;
  api::wait request{};
  if (plugin::call<api>(state_, request, limit, site) != wait_status::done) return false;
  conclude(request, uses);
  return true;
}

bool flow::wait_for_room(const wait_limit& limit, std::source_location site) {
  return plugin::call<api>(state_, api::submit{{}, nullptr, this_vp::core()}, limit, site) ==
         wait_status::done;
}

bool flow::failed() {
  api::inspect request{};
  plugin::call<api>(state_, request, site_);
  return request.has_failed;
}

flow::open_loop::~open_loop() {
  plugin::call<api>(owner->state_, api::end_loop{{}, id, guard_failed}, owner->site_);
  owner->note_use();  // A wait in a dropped iteration leaves the errors in the flow.
}

void flow::send(api::call& added) {
  for (bool accepted = false; !accepted;) {
    api::submit request{{}, &added, this_vp::core()};
    plugin::call<api>(state_, request, site_);
    accepted = request.accepted;
  }
  note_use();
}

var<void> flow::guard(api::loop_id loop, const var<bool>& condition) {
  const auto check = [loop](bool goes_on) {
    if (!goes_on) throw detail::loop_exit(loop);
  };
  auto made = bind<true>(check, condition);
  made->guards = loop;
  return submit(std::move(made));
}

void flow::conclude(const api::wait& request, std::uint64_t uses_before) {
  uses_awaited_.store(uses_before, std::memory_order_relaxed);
  if (request.errors) detail::rethrow(*request.errors->first);
}

void flow::note_use() noexcept {
  uses_.store(uses_.load(std::memory_order_relaxed) + 1, std::memory_order_release);
}

}  // namespace vms
