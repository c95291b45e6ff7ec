#include "master/work.hpp"

#include <cstddef>
#include <new>
#include <string>
#include <utility>

#include <vms/error.hpp>
#include <vms/plugin/pool.hpp>
#include <vms/plugin/task.hpp>

#include "base/sanitizers.hpp"
#include "diagnostics/kinds.hpp"
#include "master/ready.hpp"
#include "requests/caller.hpp"

namespace vms::core {

constexpr std::int64_t no_deadline = never.count();

struct description : plugin::pooled {
  vms_work work{unknown_task, 0, nullptr, 0, no_deadline, 0};
  vms_unit unit{};  // A task's own `run` and `reserved`, and then all of it as it started.
  instant since{};  // Its code has run from then, and `elapsed` does not count that yet.
  bool is_task = true;
};

namespace {

/// Where the calling thread's latest step came from. That names the tasks that it makes ready.
[[gnu::noinline]] const void*& site_of_step() noexcept {
  thread_local const void* site = nullptr;
  asm volatile("");  // Its address must not be kept across a switch.
  return site;
}

void run_described(vms_unit* task, int how) noexcept;

description* description_of(const vms_unit& unit) noexcept {
  if (is_vp(unit)) return static_cast<const vp_record&>(unit).doing;
  return unit.run == &run_described ? reinterpret_cast<description*>(unit.reserved) : nullptr;
}

void attach(vms_unit& task, description& its) noexcept {
  its.unit.run = std::exchange(task.run, &run_described);
  its.unit.reserved = std::exchange(task.reserved, reinterpret_cast<std::uintptr_t>(&its));
}

description* detach(vms_unit& task) noexcept {
  description* const its = description_of(task);
  if (its == nullptr) return nullptr;
  task.run = its->unit.run;
  task.reserved = its->unit.reserved;
  its->unit = task;
  return its;
}

void notify(engine& runtime, int what, const vp_record& worker) noexcept {
  if (runtime.policy.notice == nullptr || worker.doing == nullptr) return;
  vms_unit shown = worker.doing->unit;
  attach(shown, *worker.doing);
  const master& self = this_master();
  const unwatched_scope unwatched;
  if (runtime.policy_lock != nullptr) lock(*runtime.policy_lock);
  runtime.policy.notice(runtime.scheduler.state, what, &shown, self.index);
  if (runtime.policy_lock != nullptr) {
    unlock(*runtime.policy_lock);
    runtime.pilot->queued(*self.order[0]);
  }
  report_if_failed(runtime, "a notice of a unit's start, pause or end failed");
}

void start_clock(engine& runtime, const vp_record& worker) noexcept {
  if (runtime.tells_work && worker.doing != nullptr) worker.doing->since = runtime.pilot->now();
}

/// A VP goes from one piece of work to another without a switch, in a step of its own.
description* change_work(engine& runtime, vp_record& worker, description* next,
                         bool is_return) noexcept {
  const step change{.name = "runs a child", .is_fast = true};
  enter_step(runtime, worker, change);
  notify(runtime, is_return ? VMS_UNIT_ENDED : VMS_UNIT_PAUSED, worker);
  description* const last = std::exchange(worker.doing, next);
  notify(runtime, is_return ? VMS_UNIT_RESUMED : VMS_UNIT_STARTED, worker);
  leave_step(runtime, worker, change);
  return last;
}

/// The `run` of a described task, which only its parent calls, or a master that has no stack.
void run_described(vms_unit* task, int how) noexcept {
  description* const its = detach(*task);
  master* const self = current_master();
  if (self == nullptr || self->current().kind == vp_kind::home || !describes_units(self->runtime)) {
    delete its;
    return task->run(task, how);
  }
  engine& runtime = self->runtime;
  vp_record& parent = self->current();
  description* const own = change_work(runtime, parent, its, false);
  task->run(task, how);
  delete change_work(runtime, parent, own, true);
}

std::int64_t deadline_of(const master* parent) noexcept {
  const description* const its = parent != nullptr ? parent->current().doing : nullptr;
  return its != nullptr ? its->work.deadline : no_deadline;
}

const char* either(const char* kind, const char* otherwise) noexcept {
  return kind != nullptr ? kind : otherwise;
}

void describe_vp(vp_record& started) {
  const char* const kind =
      started.name[0] != '\0' ? kind_named(started.name.data()) : kind_at(started.start_site);
  started.doing = new description;
  started.doing->is_task = false;
  started.doing->work.kind = either(kind, unknown_vp);
  started.doing->work.deadline = started.deadline.count();
}

}  // namespace

void describe_ready(const engine& runtime, const master* parent, vms_unit& unit) noexcept try {
  if (description_of(unit) != nullptr) return;
  if (is_vp(unit)) {
    if (runtime.tells_work && unit.reason == VMS_STARTED) describe_vp(as_vp(unit));
    return;
  }
  const char* const kind = kind_at(site_of_step());
  if (kind == nullptr && !runtime.tells_work) return;
  description& made = *new description;
  made.work.kind = either(kind, unknown_task);
  made.work.deadline = deadline_of(parent);
  attach(unit, made);
} catch (const std::bad_alloc&) {
  return;  // It runs all the same, as work of which nothing is known.
}

vp_attributes whole_attributes(const vp_attributes& given, std::size_t size) {
  if (size >= sizeof given) return given;
  return {given.name, given.stack_size, given.priority, given.core, given.home_node};
}

void take_on_work(vp_record& carrier, vms_unit& task) noexcept { carrier.doing = detach(task); }

std::uint64_t& drivers_word(vms_unit& unit) noexcept {
  description* const its = is_vp(unit) ? nullptr : description_of(unit);
  return its != nullptr ? its->unit.reserved : unit.reserved;
}

const char* name_of_work(const vp_record& worker) noexcept {
  if (worker.doing != nullptr && worker.doing->is_task) return worker.doing->work.kind;
  if (worker.name[0] != '\0') return worker.name.data();
  return worker.kind == vp_kind::carrier ? unknown_task : unknown_vp;
}

void enter_step(engine& runtime, vp_record& self, const step& what) noexcept {
  runtime.pilot->enter(self, what);
  site_of_step() = what.site;
  description* const its = self.doing;
  if (its == nullptr) return;
  if (runtime.tells_work) {
    const instant now = runtime.pilot->now();
    its->work.elapsed += (now - std::exchange(its->since, now)).count();
  }
  if (!what.switched) return;
  notify(runtime, VMS_UNIT_ENDED, self);
  delete std::exchange(self.doing, nullptr);
}

void leave_step(engine& runtime, vp_record& self, const step& what) noexcept {
  if (what.switched && self.doing != nullptr) {
    if (!self.doing->is_task) self.doing->unit = self;
    notify(runtime, what.begins ? VMS_UNIT_STARTED : VMS_UNIT_RESUMED, self);
  }
  start_clock(runtime, self);
  runtime.pilot->leave(self, what);
}

void pause_work(engine& runtime, const vp_record& self) noexcept {
  notify(runtime, VMS_UNIT_PAUSED, self);
}

}  // namespace vms::core

namespace vms::detail {

void describe_task(vms_unit& task, const task_attributes& attributes, std::size_t /*size*/,
                   std::source_location site) {
  using namespace core;
  if (attributes.core.value_or(0) < 0 || attributes.cost.count() < 0) {
    throw usage_error(attributes.cost.count() < 0 ? "task_attributes.cost must not be negative"
                                                  : "task_attributes.core must not be negative");
  }
  undescribe_task(task);
  task.hints = plugin::no_hints;
  task.hints.priority = attributes.priority;
  task.hints.home_node = static_cast<std::int16_t>(attributes.home_node.value_or(VMS_NONE));
  with_runtime([&](const engine& runtime) {
    if (attributes.core) {
      task.hints.preferred_core =
          static_cast<std::int16_t>(*attributes.core % runtime.machine.cores());
    }
    if (!describes_units(runtime)) return;
    const bool is_named = attributes.name != nullptr && *attributes.name != '\0';
    description& made = *new description;
    made.work = {either(is_named ? kind_named(attributes.name) : kind_at(pack(site)), unknown_task),
                 attributes.cost.count(),
                 attributes.data.data(),
                 attributes.data.size(),
                 attributes.deadline ? attributes.deadline->time_since_epoch().count()
                                     : deadline_of(current_master()),
                 0};
    attach(task, made);
  });
}

void undescribe_task(vms_unit& task) noexcept {
  if (!core::is_vp(task)) delete core::detach(task);
}

}  // namespace vms::detail

const vms_work* vms_work_of(const vms_unit* unit) {
  using namespace vms::core;
  static constexpr vms_work of_any_task{unknown_task, 0, nullptr, 0, no_deadline, 0};
  static constexpr vms_work of_any_vp{unknown_vp, 0, nullptr, 0, no_deadline, 0};
  if (const description* const its = description_of(*unit)) return &its->work;
  return is_vp(*unit) ? &of_any_vp : &of_any_task;
}
