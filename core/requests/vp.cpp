// Starting, joining and stopping VPs.
#include "requests/vp.hpp"

#include <mutex>
#include <string>

#include <vms/vp.hpp>

#include "base/probe.hpp"
#include "base/sanitizers.hpp"
#include "master/dispatch.hpp"
#include "master/ready.hpp"
#include "master/work.hpp"
#include "requests/caller.hpp"
#include "requests/stop_state.hpp"

namespace vms::core {
namespace {

struct join_request : vms_request {
  vp_record* target;
};

constexpr auto join_call = core_operation<&handle_join>("vp.join", wait_class::join);
constexpr auto join_in_destructor = core_operation<&handle_join>("~vp", wait_class::children);

void check_range(const char* attribute, std::optional<int> value, int count) {
  if (!value || (*value >= 0 && *value < count)) return;
  throw usage_error(std::string("vp_attributes.") + attribute + " is " + std::to_string(*value) +
                    "; in this runtime it must be from 0 to " + std::to_string(count - 1));
}

slot& stack_for(engine& runtime, const vp_attributes& attributes) {
  master* const self = current_master();
  const std::size_t size = rounded_stack_size(attributes.stack_size.value_or(runtime.stack_size));
  const master* near = self;
  for (const auto& each : runtime.masters) {
    if (!attributes.core && !attributes.home_node) break;
    if (attributes.core ? each->index == *attributes.core : each->node == *attributes.home_node) {
      near = each.get();
    }
  }
  const int os_node = (near != nullptr ? *near : *runtime.masters[0]).stacks.os_node();
  const bool cached =
      self != nullptr && size == runtime.stack_size && os_node == self->stacks.os_node();
  return cached ? self->stacks.acquire() : acquire_slot(size, os_node);
}

[[gnu::noinline]] vp_record& create_fully(const vp_attributes* attributes, std::size_t size,
                                          std::size_t closure_size) {
  return *with_runtime([&](engine& runtime) {
    if (current_master() == nullptr) stand_in();  // launch_vp needs it, and cannot throw.
    return &create_with(
        runtime, attributes != nullptr ? whole_attributes(*attributes, size) : vp_attributes{},
        closure_size);
  });
}

[[gnu::noinline]] void launch_fully(vp_record& started) noexcept {
  const caller from({"starts a VP", started.start_site});
  master* const self = current_master();
  if (self != nullptr) started.tag = self->current().tag;
  register_vp(from.runtime(), self, started);
  make_ready(from.runtime(), self, started);
}

void free_vp(vp_record& record) noexcept {
  slot& stack = *record.seat;
  std::destroy_at(&record);
  master* const self = current_master();
  return self != nullptr ? self->stacks.release(stack) : release_slot(stack);
}

/// Under a driver that picks, even a join that need not wait is a step.
bool has_plainly_ended(const vp_record& record) noexcept {
  const master* const self = current_master();
  if (!record.ended.load(std::memory_order_acquire)) return false;
  if (self != nullptr) [[likely]] {
    return !self->runtime.driver_picks;
  }
  bool takes_turns = false;
  detail::with_probe([&](detail::probe& to) { takes_turns = to.takes_turns(); });
  return !takes_turns;
}

}  // namespace

vp_record& create_with(engine& runtime, const vp_attributes& attributes, std::size_t closure_size) {
  if (attributes.stack_size) check_stack_size(*attributes.stack_size, "vp_attributes.stack_size");
  check_range("core", attributes.core, runtime.machine.cores());
  check_range("home_node", attributes.home_node, runtime.machine_for_plugins.nodes);
  vp_record& made = prepare_vp(runtime, stack_for(runtime, attributes), vp_kind::user, closure_size,
                               &enter_user_vp);
  if (attributes.stack_size) {
    made.inline_floor =
        reinterpret_cast<std::uintptr_t>(made.seat->stack) + made.seat->stack_size / 2;
  }
  made.set_name(attributes.name);
  made.hints.priority = attributes.priority;
  if (attributes.deadline) made.deadline = attributes.deadline->time_since_epoch();
  made.hints.home_node = static_cast<std::int16_t>(attributes.home_node.value_or(VMS_NONE));
  made.bound_core = static_cast<std::int16_t>(attributes.core.value_or(VMS_NONE));
  return made;
}

void handle_join(void* /*instance*/, vms_request* request) {
  vp_record& target = *static_cast<join_request*>(request)->target;
  if (&target == request->requester) return vms_refuse(request, "a VP cannot join itself");
  if (target.ended.load(std::memory_order_relaxed)) return;
  vms_block(request, &target.joiners, reinterpret_cast<const std::uint64_t*>(&target.id));
}

[[gnu::noinline]] bool await_end(const detail::operation& op, vp_record& record,
                                 const wait_limit* limit, const void* site) {
  if (has_plainly_ended(record)) return true;
  join_request request;
  request.target = &record;
  vms_object& object = record.seat->object;
  if (limit == nullptr) {
    call(op, request, object, site);
    return true;
  }
  send_limited_request(op, request, &object, site, &object, *limit);
  return detail::conclude(request) == wait_status::done;
}

std::exception_ptr reap(vp_record& record) noexcept {
  // It has ended, but its master may still be on its stack.
  for (spin_wait wait; record.context.load(std::memory_order_acquire) == nullptr;) wait.pause();
  annotate_acquire(&record.ended);
  std::exception_ptr error = std::move(record.error);
  free_vp(record);
  return error;
}

}  // namespace vms::core

namespace vms::detail {

using namespace core;

[[gnu::flatten]] new_vp create_vp(const vp_attributes* attributes, std::size_t attributes_size,
                                  std::size_t closure_size, const void* site) {
  master* const self = current_master();
  vp_record& made = __builtin_expect(self != nullptr && attributes == nullptr, true)
                        ? prepare_vp(self->runtime, self->stacks.acquire(), vp_kind::user,
                                     closure_size, &enter_user_vp)
                        : create_fully(attributes, attributes_size, closure_size);
  made.start_site = site;
  return {&made, closure_of(made)};
}

[[gnu::flatten]] void launch_vp(vp_view* record, void (*body)(void*)) noexcept {
  vp_record& started = as_vp(*record);
  started.body = body;
  started.reason = VMS_STARTED;
  if (!current_head().direct || started.bound_core != VMS_NONE) [[unlikely]] {
    return launch_fully(started);
  }
  master& self = this_master();
  started.tag = self.current().tag;
  register_vp(self.runtime, &self, started);
  enqueue(self.runtime, &self, started);
}

void discard_vp(vp_view* record) noexcept { free_vp(as_vp(*record)); }

[[gnu::flatten]] void join_vp(vp_view*& record, const wait_limit* limit, const void* site) {
  if (record == nullptr) [[unlikely]] {
    throw usage_error("vp::join: it was already joined, moved from, or never started");
  }
  if (!has_plainly_ended(as_vp(*record))) [[unlikely]] {
    if (!await_end(join_call, as_vp(*record), limit, site)) return;
  }
  if (const std::exception_ptr error = reap(as_vp(*std::exchange(record, nullptr)))) {
    std::rethrow_exception(error);
  }
}

void destroy_vp(vp_view* record) noexcept {
  vp_record& ending = as_vp(*record);
  if (!has_plainly_ended(ending)) request_stop_of(record);
  await_end(join_in_destructor, ending, nullptr, nullptr);
  if (std::exception_ptr error = reap(ending)) plugin::report_unobserved(std::move(error));
}

std::stop_source stop_source_of(vp_view* record) {
  vp_record& owner = as_vp(*record);
  std::unique_lock guard(owner.control);
  annotate_acquire(&owner.stop);
  if (!owner.stop.stop_possible()) {
    owner.stop = std::stop_source();
    if (owner.stop_requested) owner.stop.request_stop();
  }
  annotate_release(&owner.stop);
  std::stop_source source = owner.stop;
  guard.unlock();
  with_probe([&](probe& to) { to.shares(&owner.stop); });
  note_stop_state(source, false);
  return source;
}

bool request_stop_of(vp_view* record) {
  vp_record& target = as_vp(*record);
  std::optional<caller> from;
  if (!current_head().direct && !target.ended.load(std::memory_order_acquire)) {
    from.emplace(step{"vp.request_stop"});
  }
  std::unique_lock guard(target.control);
  annotate_acquire(&target.stop);
  const bool first = !std::exchange(target.stop_requested, true);
  std::stop_source source = target.stop;
  annotate_release(&target.stop);
  guard.unlock();
  const detour back;
  with_probe([&](probe& to) { to.shares(&target.stop); });
  note_stop_state(source, true);
  const unwatched_scope
      callbacks;  // ThreadSanitizer would not see their destructors wait for them.
  source.request_stop();
  return first;
}

}  // namespace vms::detail
