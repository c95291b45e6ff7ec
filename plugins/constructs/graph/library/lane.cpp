// The requester's side of a stream of instances.
#include <vms/graph.hpp>

#include "conditions.hpp"
#include "firing.hpp"
#include "plans.hpp"

namespace vms {

namespace detail::graphs {
namespace {

template <class Request>
bool send(mdf::plan& plan, Request& request, const wait_limit* limit, std::source_location site) {
  if (limit != nullptr) return plugin::call<mdf>(plan, request, *limit, site) == wait_status::done;
  plugin::call<mdf>(plan, request, site);
  return true;
}

}  // namespace

lease::lease(mdf::plan& plan) : plan_(&plan) { plugin::call<mdf>(plan, mdf::open_lane{}); }
lease::~lease() { plugin::call<mdf>(*plan_, mdf::close_lane{}); }

outcome::~outcome() {
  if (instance_ == nullptr) return;
  instance_->tokens.drop_all_but(mdf::none);
  plugin::call<mdf>(*instance_->graph, mdf::release{{}, instance_});
}

untyped_lane::untyped_lane(const entry_point& entry, std::size_t window, const wait_limit* limit)
    : entry_(&entry), own_(*entry.plan) {
  require_parameters(*entry.plan, entry.parameters);
  const auto require_runnable = [](const mdf::plan& plan) {
    if (const control_flow* const control = control_flow::of(plan)) control->require_runnable(plan);
  };
  require_runnable(*entry.plan);
  for (mdf::plan* inner : nested_in(*entry.plan)) {
    nested_.push_back(std::make_unique<lease>(*inner));
    require_runnable(*inner);
  }
  state_.places = window;
  state_.limit = limit;
  state_.result = entry.result;
}

untyped_lane::~untyped_lane() {
  mdf::outlast request{{{{}, &state_}}};
  plugin::call<mdf>(*entry_->plan, request);
  while (state_.oldest != nullptr) {
    const outcome left = collect(nullptr, std::source_location::current());
    const std::exception_ptr error = std::exchange((*left).error, nullptr);
    if (!request.error) request.error = error;
  }
  if (request.error) plugin::report_unobserved(request.error);
}

bool untyped_lane::admit_and_fire(bool collectable, std::unique_ptr<mdf::recipient>& receiver,
                                  const wait_limit* limit, std::source_location site,
                                  filler arguments) {
  auto first = std::make_unique<firing>();
  mdf::admit request{{{}, &state_}, collectable};
  send(*entry_->plan, request, limit, site);
  if (request.admitted == nullptr) return false;
  mdf::instance& admitted = *request.admitted;
  admitted.receiver = std::move(receiver);
  try {
    arguments.fill(arguments.closure, admitted.tokens, entry_->parameters.data());
  } catch (...) {
    firing::record_failure(admitted, mdf::source, std::current_exception());
  }
  first.release()->launch(admitted, admitted.error != nullptr);
  return true;
}

outcome untyped_lane::collect(const wait_limit* limit, std::source_location site) {
  mdf::collect request{{{}, &state_}};
  send(*entry_->plan, request, limit, site);
  return outcome(request.collected);
}

bool untyped_lane::drain(const wait_limit* limit, std::source_location site) {
  mdf::drain request{{{}, &state_}};
  const bool idle = send(*entry_->plan, request, limit, site);
  if (request.error) std::rethrow_exception(request.error);
  return idle;
}

void untyped_lane::end() { plugin::call<mdf>(*entry_->plan, mdf::end_lane{{{}, &state_}}); }

}  // namespace detail::graphs

bool graph::run_within(const wait_limit* limit, std::source_location site) {
  if (plan_ == nullptr) return true;
  const detail::graphs::entry_point entry = entry_for(mdf::none);
  detail::graphs::lane<> single(entry, 1, limit);
  single.start(true, nullptr, nullptr, site);
  if (limit != nullptr) single.drain(limit, site);  // Its timer lets `vms check` pass the limit.
  const detail::graphs::outcome finished = single.collect(nullptr, site);
  detail::graphs::take_result<void>(*finished);
  return (*finished).whole;
}

}  // namespace vms
