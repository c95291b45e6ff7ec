// A deferred task is a VMS task. Its maker takes it back if nobody else has come for it. Otherwise
// the master that the scheduler gives it to delivers it to a waiting thread of the team, whose
// number and thread-local storage it then has. A thread that has enough tasks waiting runs a new
// one at once, as OpenMP allows, for little more than the cost of a call.
#include "tasks.hpp"

#include <alloca.h>

#include <cstring>
#include <memory>
#include <new>
#include <vector>

#include "dependences.hpp"
#include "waits.hpp"

namespace vms::openmp {
namespace {

/// The bits of GCC's `flags`.
enum task_flag : unsigned {
  is_final = 1U << 1U,
  has_dependences = 1U << 3U,
  counts_up = 1U << 8U,
  has_grainsize = 1U << 9U,
  if_clause_holds = 1U << 10U,
  has_no_group = 1U << 11U,
  is_strict = 1U << 14U
};

constexpr std::uint32_t deepest_calls = 128;
constexpr std::uintptr_t stack_for_a_call = 2048;  // A task that takes more counts as several.
constexpr std::int64_t most_waiting = 1 << 16;

/// A task as the compiler gives it.
struct recipe {
  void (*body)(void*);
  void* data;
  void (*copy)(void* to, void* from);
  long size;
  long alignment;
  unsigned flags;
  int priority;
  const range* part = nullptr;  // Of a taskloop: the first two words of the task's copy.

  [[nodiscard]] std::size_t room() const noexcept { return size + alignment - 1; }
  void* copy_into(void* space) const noexcept {
    void* const to = reinterpret_cast<void*>(
        (reinterpret_cast<std::uintptr_t>(space) + alignment - 1) & ~(alignment - 1));
    if (copy != nullptr) {
      copy(to, data);
    } else if (size != 0) {
      std::memcpy(to, data, size);
    }
    if (part != nullptr) std::memcpy(to, part, sizeof *part);
    return to;
  }
};

/// Its copy of the data follows it.
struct deferred_task : job {
  family own;
  successor waits;
  task_end* end;
  team* shared;
  member* source;  // The thread that made it ready.
  void (*body)(void*);
  void* data;
  controls values;
  bool is_final;
  bool owns_objects;  // Only its body destroys them, so it is never discarded.
};

void deliver(vms_unit* unit, int /*starved*/) noexcept {
  auto& ready = static_cast<deferred_task&>(*unit);
  interface::deliver request {
    {}, &ready, this_vp::core()
  };
  send(ready.shared->state, request);
}

void make_ready(member& me, deferred_task& ready) noexcept {
  ready.source = &me;
  ++me.deferred;
  // No master may be free to look for it while a thread that has no core is.
  if (me.is_crowded || me.size == 1) return deliver(&ready, 0);
  plugin::offer(ready);
}

void count_down(member& me, counter& word, std::int64_t amount) noexcept {
  if (word.add(-amount).is_awaited) wake_waiters(*me.shared);
}

/// Ends a task's own hold on its family, and frees those that nothing holds any more.
void let_go(member& me, family& own, bool is_child) noexcept {
  std::int64_t amount = family::hold;
  auto& maker = static_cast<family&>(*own.maker);
  const bool is_last = own.members.value() == family::hold;
  if (is_child && is_last && own.holder == &maker) {
    amount += family::child;
  } else if (is_child) {
    count_down(me, maker.members, family::child);
  }
  if (!is_last && own.members.add(-family::hold).sum != 0) return;
  for (family* ended = &own;; amount = family::hold) {
    family* const holder = ended->holder;
    plugin::deallocate(ended->block, ended->block_size);
    const counter::change left = holder->members.add(-amount);
    if (left.is_awaited) wake_waiters(*me.shared);
    if (left.sum != 0) return;
    ended = holder;
  }
}

family& family_of(frame& task);

/// Makes `own` a descendant of the task that `parent` runs.
void adopt(frame& parent, family& own, bool is_child) {
  family& maker = family_of(parent);
  const bool is_grouped = parent.group != nullptr && parent.group->owner == &parent;
  own.maker = &maker;
  own.depth = maker.depth + 1;
  own.holder = is_grouped ? parent.group : &maker;
  if (is_grouped && is_child) maker.members.add(family::child);
  own.holder->members.add(family::hold + (is_child && !is_grouped ? family::child : 0));
}

family& family_of(frame& task) {
  if (task.own != nullptr) return *task.own;
  auto* const made = ::new (plugin::allocate(sizeof(family))) family;
  made->block = made;
  made->block_size = sizeof(family);
  adopt(*task.caller, *made, false);
  return *(task.own = made);
}

[[gnu::always_inline]] inline void call_task(member& me, void (*body)(void*), void* data,
                                             unsigned flags) noexcept {
  frame& parent = *me.task;
  frame own{parent.values,
            &parent,
            nullptr,
            parent.group,
            nullptr,
            parent.calls + 1,
            parent.is_final || (flags & is_final) != 0};
  const auto taken =
      reinterpret_cast<std::uintptr_t>(&parent) - reinterpret_cast<std::uintptr_t>(&own);
  if (taken >= stack_for_a_call && &parent != &me.implicit) [[unlikely]] {
    own.calls += static_cast<std::uint32_t>(
        std::min<std::uintptr_t>(taken / stack_for_a_call, deepest_calls));
  }
  me.task = &own;
  body(data);
  me.task = &parent;
  if (own.own == nullptr) [[likely]] {
    return;
  }
  forget_dependences(own);
  let_go(me, *own.own, false);
}

[[gnu::noinline]] void call_on_copy(member& me, const recipe& task) noexcept {
  constexpr std::size_t most_on_stack = 1024;
  std::unique_ptr<std::byte[]> large;  // NOLINT(*-avoid-c-arrays)
  if (task.room() > most_on_stack) large.reset(or_fail([&] { return new std::byte[task.room()]; }));
  call_task(me, task.body, task.copy_into(large ? large.get() : alloca(task.room())), task.flags);
}

/// Whether the thread has left the others enough to do.
[[gnu::always_inline]] inline bool has_offered_enough(const member& me) noexcept {
  const std::int64_t waiting = me.deferred - static_cast<std::int64_t>(me.taken.value());
  const frame& parent = *me.task;
  // A task that is run at once could wait for its maker's lock, or exhaust the stack.
  if (me.locks_held != 0 || parent.calls >= deepest_calls || !me.takes_shortcuts) [[unlikely]] {
    return waiting >= most_waiting;
  }
  // A task that makes tasks is likely part of a recursion, in which the oldest few are most of the
  // work. A loop has to keep the others busy while it runs a long one itself.
  return waiting >= (me.size - 1) * (&parent == &me.implicit ? 64 : 4);
}

bool must_wait(frame& parent, void* const* clauses) noexcept {
  return parent.dependences != nullptr && parent.dependences->must_wait(clauses);
}

/// Tasks that wait for others take memory too, so their maker helps once there are many.
void keep_pace(member& me, family& maker) noexcept {
  const auto window = static_cast<std::uint64_t>(256 * family::child * me.size);
  if (maker.members.value() < 2 * window || me.locks_held != 0) return;
  await<interface::make_task>(me, {&maker.members, 0, window}, {me.region, &maker});
}

/// The maker keeps to short tasks for as long as they, and its waits for them, stay short.
bool runs_short_tasks(member& me) noexcept {
  plugin::fast_word& verdict = me.shared->phase_with_short_tasks;
  frame& parent = *me.task;
  if (verdict.value() != me.phase || me.locks_held != 0 || parent.calls >= deepest_calls)
    return false;
  const auto mean = me.runs_at_once.tick();
  if (!mean) return true;
  if (parent.dependences != nullptr && parent.own->without_children().is_reached())
    forget_dependences(parent);
  if (*mean < 2 * task_timer::least_worth_deferring) return true;
  verdict.open(0);
  me.runs_at_once = {};
  return false;
}

void run_timed(member& me, const deferred_task& task) noexcept {
  const auto start = task_timer::clock::now();
  task.body(task.data);
  const auto mean = me.deferred_runs.add(start);
  if (mean && *mean < task_timer::least_worth_deferring) {
    me.shared->phase_with_short_tasks.open(me.phase);
  }
}

/// A child of the caller's task, with its copy of the data. It is not ready yet.
[[gnu::always_inline]] inline deferred_task& new_child(member& me, const recipe& task) {
  frame& parent = *me.task;
  const std::size_t size = sizeof(deferred_task) + task.room();
  auto& made = *::new (plugin::allocate(size)) deferred_task;
  static_cast<job&>(made) = {
      {&deliver, nullptr, nullptr, 0, plugin::no_hints, VMS_NONE, VMS_NONE, 0, 0},
      &made.own,
      parent.group,
      me.region};
  made.hints.priority = std::clamp(task.priority, 0, chosen().highest_priority);
  made.own.block = &made;
  made.own.block_size = size;
  made.end = nullptr;
  made.shared = me.shared;
  made.body = task.body;
  made.data = task.copy_into(&made + 1);
  made.values = parent.values;
  made.is_final = (task.flags & is_final) != 0;
  made.owns_objects = task.copy != nullptr;
  adopt(parent, made.own, true);
  if (!phase_has_tasks(me)) me.shared->phase_with_tasks.open(me.phase);
  return made;
}

bool can_defer(const member& me) noexcept {
  return !me.task->is_final && me.shared != nullptr && !has_lost_masters();
}

void defer(member& me, const recipe& task, void* const* clauses) {
  frame& parent = *me.task;
  deferred_task& made = new_child(me, task);
  if (clauses == nullptr) return make_ready(me, made);

  show_order(me);  // Another thread may be the one to make it ready.
  if (parent.dependences == nullptr) parent.dependences = new dependence_table;
  made.waits.task = &made;
  made.end = &parent.dependences->enter(clauses, made.waits);
  if (made.waits.predecessors.value() == 1 || made.waits.predecessors.add(-1).sum == 0) {
    make_ready(me, made);
  }
  keep_pace(me, *parent.own);
}

[[gnu::noinline]] void make_task(member& me, const recipe& task, bool may_defer,
                                 void* const* clauses) noexcept {
  frame& parent = *me.task;
  if (chosen().cancels && is_cancelled(me, parent.group)) return;
  may_defer = may_defer && can_defer(me) && (clauses == nullptr || !runs_short_tasks(me));
  if (may_defer &&
      (!has_offered_enough(me) || (clauses != nullptr && must_wait(parent, clauses)))) {
    return or_fail([&] { defer(me, task, clauses); });
  }
  if (!may_defer && clauses != nullptr) await_dependences(me, clauses);
  if (task.copy != nullptr || task.part != nullptr) return call_on_copy(me, task);
  call_task(me, task.body, task.data, task.flags);
}

bool is_admitted(const vms_unit* offer, const void* key) noexcept {
  const auto& [shared, takes] = *static_cast<const std::pair<const team*, const welcome*>*>(key);
  if (offer->run != &deliver) return false;
  const auto& task = static_cast<const deferred_task&>(*offer);
  return task.shared == shared && takes->admits(task);
}

void begin_group(member& me) noexcept {
  task_group* const made = or_fail([] { return new task_group; });
  made->owner = me.task;
  made->outer = std::exchange(me.task->group, made);
}

void end_group(member& me) noexcept {
  frame& task = *me.task;
  const std::unique_ptr<task_group> ending(task.group);
  await<interface::taskgroup>(me, ending->without_descendants(), {me.region, task.own, task.group});
  task.group = ending->outer;
}

/// Makes `count` tasks whose copy function reads the program's own variables. An earlier task could
/// change those, so none starts until all have their copies. `aim(index)` sets the recipe's part.
template <class Aim>
void make_copies_first(member& me, const recipe& task, std::uint64_t count, Aim aim) {
  if (chosen().cancels && is_cancelled(me, me.task->group)) return;
  if ((task.flags & if_clause_holds) != 0 && can_defer(me)) {
    std::vector<deferred_task*> made(count);
    for (std::uint64_t index = 0; index < count; ++index) {
      aim(index);
      made[index] = &new_child(me, task);
    }
    for (deferred_task* each : made) make_ready(me, *each);
    return;
  }
  std::vector<std::pair<std::vector<std::byte>, void*>> copies(count);
  for (std::uint64_t index = 0; index < count; ++index) {
    auto& [room, data] = copies[index];
    aim(index);
    room.resize(task.room());
    data = task.copy_into(room.data());
  }
  for (const auto& [room, data] : copies) call_task(me, task.body, data, task.flags);
}

/// `count` is the grainsize if the flags say so, and zero if the program leaves it open.
void taskloop(recipe task, std::uint64_t count, const bounds& loop) noexcept {
  constexpr std::uint64_t tasks_for_a_thread = 4;
  member& me = self();
  if (loop.iterations == 0) return;
  const std::uint64_t grain =
      (task.flags & has_grainsize) != 0 ? std::max<std::uint64_t>(count, 1) : 0;
  const bool is_exact = grain != 0 && (task.flags & is_strict) != 0;
  if (grain != 0)
    count = is_exact ? (loop.iterations - 1) / grain + 1
                     : std::max<std::uint64_t>(loop.iterations / grain, 1);
  if (count == 0) count = tasks_for_a_thread * static_cast<std::uint64_t>(me.size);
  count = std::min(count, loop.iterations);
  range values;
  task.part = &values;
  const auto aim = [&](std::uint64_t index) {
    const range part = is_exact
                           ? range{index * grain, std::min((index + 1) * grain, loop.iterations)}
                           : even_part(loop.iterations, count, index);
    values = {loop.at(part.first), loop.at(part.last)};
  };
  if ((task.flags & has_no_group) == 0) begin_group(me);
  if (task.copy != nullptr) {
    or_fail([&] { make_copies_first(me, task, count, aim); });
  } else {
    for (std::uint64_t index = 0; index < count; ++index) {
      aim(index);
      make_task(me, task, (task.flags & if_clause_holds) != 0, nullptr);
    }
  }
  if ((task.flags & has_no_group) == 0) end_group(me);
}

}  // namespace

bool is_cancelled(const member& me, const task_group* group) noexcept {
  while (group != nullptr && group->is_cancelled.value() == 0) group = group->outer;
  return group != nullptr || (me.shared != nullptr && me.shared->is_cancelled.value() != 0);
}

void run_job(member& me, job& given) noexcept {
  auto& task = static_cast<deferred_task&>(given);
  if (task.source == &me) {
    --me.deferred;
  } else {
    task.source->taken.add(1);
  }
  frame own{task.values, nullptr, &task.own,    static_cast<task_group*>(task.group),
            nullptr,     0,       task.is_final};
  frame* const suspended = std::exchange(me.task, &own);
  if (task.end != nullptr) show_order(me);
  if (!chosen().cancels || task.owns_objects || !is_cancelled(me, own.group)) {
    const bool is_timed = task.end != nullptr && is_fast();
    is_timed ? run_timed(me, task) : task.body(task.data);
  }
  show_order(me);
  me.task = suspended;
  if (own.dependences != nullptr) forget_dependences(own);
  if (task.end != nullptr) {
    task.end->finish([&](successor& next) {
      auto* const waiting = static_cast<deferred_task*>(next.task);
      if (waiting == nullptr) return count_down(me, next.predecessors, 1);
      if (next.predecessors.add(-1).sum == 0) make_ready(me, *waiting);
    });
  }
  let_go(me, task.own, true);
}

bool run_own_offer(member& me, const welcome& takes) noexcept {
  const std::pair<const team*, const welcome*> key{me.shared, &takes};
  vms_unit* const offer = plugin::take_back<&is_admitted>(&key);
  if (offer != nullptr) run_job(me, static_cast<job&>(*offer));
  return offer != nullptr;
}

void await_dependences(member& me, void* const* clauses) noexcept {
  frame& parent = *me.task;
  if (parent.dependences == nullptr) return;
  successor own;
  or_fail([&] { parent.dependences->order(clauses, own); });
  await<interface::make_task>(me, {&own.predecessors, 0, 1}, {me.region, parent.own});
}

void forget_dependences(frame& parent) noexcept {
  delete std::exchange(parent.dependences, nullptr);
}

VMS_ENTRY void GOMP_task(void (*body)(void*), void* data, void (*copy)(void*, void*), long size,
                         long alignment, bool if_clause, unsigned flags, void** clauses,
                         int priority) noexcept {
  constexpr unsigned has_priority = 1U << 4U;
  member& me = self();
  const bool is_plain = copy == nullptr && !chosen().cancels &&
                        ((flags & has_dependences) == 0 || me.task->dependences == nullptr);
  if (is_plain && (!if_clause || has_offered_enough(me))) return call_task(me, body, data, flags);
  make_task(me,
            {body, data, copy, size, alignment, flags, (flags & has_priority) != 0 ? priority : 0},
            if_clause, (flags & has_dependences) != 0 ? clauses : nullptr);
}

VMS_ENTRY void GOMP_taskwait() noexcept {
  member& me = self();
  family* const own = me.task->own;
  if (own == nullptr) [[likely]] {
    return;
  }
  await<interface::taskwait>(me, own->without_children(), {me.region, own});
}

VMS_ENTRY void GOMP_taskwait_depend(void** clauses) noexcept { await_dependences(self(), clauses); }

VMS_ENTRY void GOMP_taskyield() noexcept {
  member& me = self();
  if (me.task->own != nullptr && run_own_offer(me, {me.region, me.task->own})) return;
  if (!is_fast() && me.size > 1) this_vp::yield();
}

VMS_ENTRY void GOMP_taskgroup_start() noexcept { begin_group(self()); }
VMS_ENTRY void GOMP_taskgroup_end() noexcept { end_group(self()); }

VMS_ENTRY void GOMP_taskloop(void (*body)(void*), void* data, void (*copy)(void*, void*), long size,
                             long alignment, unsigned flags, unsigned long count, int priority,
                             long start, long end, long step) noexcept {
  taskloop({body, data, copy, size, alignment, flags, priority}, count,
           bounds::of(start, end, step));
}

VMS_ENTRY void GOMP_taskloop_ull(void (*body)(void*), void* data, void (*copy)(void*, void*),
                                 long size, long alignment, unsigned flags, unsigned long count,
                                 int priority, unsigned long long start, unsigned long long end,
                                 unsigned long long step) noexcept {
  taskloop({body, data, copy, size, alignment, flags, priority}, count,
           bounds::of((flags & counts_up) != 0, start, end, step));
}

}  // namespace vms::openmp
