// Loops, sections and `single`.
#include <cstdarg>
#include <optional>

#include "regions.hpp"
#include "waits.hpp"

namespace vms::openmp {
namespace {

using ull = unsigned long long;

/// No kind stands for schedule(runtime).
struct plan {
  std::optional<schedule> kind;
  std::uint64_t chunk = 0;
  bool is_ordered = false;
};

void begin_share(member& me, const bounds& loop, plan wanted) noexcept {
  constexpr unsigned most_chunks_log2 = 46;
  work_share& share = me.share;
  const controls& values = me.task->values;
  share.kind = wanted.kind.value_or(values.kind);
  share.chunk = wanted.kind ? wanted.chunk : static_cast<std::uint64_t>(values.chunk);
  if (share.kind == schedule::automatic) share.chunk = 0;
  if (share.kind == schedule::automatic || me.size == 1) share.kind = schedule::fixed;
  if (share.kind != schedule::fixed) {
    share.chunk = std::max(share.chunk, (loop.iterations >> most_chunks_log2) + 1);
  }
  share.loop = loop;
  share.chunks = loop.iterations == 0 ? 0
                 : share.chunk == 0   ? static_cast<std::uint64_t>(me.size)
                 : share.chunk == 1   ? loop.iterations
                                      : (loop.iterations - 1) / share.chunk + 1;
  share.next_chunk = static_cast<std::uint64_t>(me.index);
  share.current = {};
  share.is_ordered = wanted.is_ordered && me.size > 1;
  share.ordered_left = 0;
  if (share.is_ordered) share.turns = {share.turns.last, share.turns.last + loop.iterations};
  if (share.kind != schedule::fixed) {
    share.tickets = {share.tickets.last, share.tickets.last + share.chunks};
  }
}

void begin_loop(member& me, const bounds& loop, plan wanted) noexcept {
  if (me.size == 1) wanted = {schedule::fixed};
  begin_share(me, loop, wanted);
}

range take_tickets(member& me, range tickets, std::uint64_t parts) noexcept {
  team& shared = *me.shared;
  if (is_fast()) [[likely]] {
    return shared.tickets.take(tickets, parts);
  }
  interface::claim request {
    {}, &shared.tickets, tickets, parts
  };
  send(shared.state, request);
  return request.taken;
}

range next_chunks(member& me) noexcept {
  work_share& share = me.share;
  const auto size = static_cast<std::uint64_t>(me.size);
  if (share.kind == schedule::fixed) {
    if (share.next_chunk >= share.chunks) return {};
    const std::uint64_t own = std::exchange(share.next_chunk, share.next_chunk + size);
    return {own, own + 1};
  }
  const range taken = take_tickets(me, share.tickets, share.kind == schedule::guided ? size : 0);
  if (taken.size() == 0) return {};
  return {taken.first - share.tickets.first, taken.last - share.tickets.first};
}

void await_turn(member& me) noexcept {
  await<interface::ordered>(me, {&me.shared->turns, me.share.turns.first + me.share.current.first});
}

void pass_turn(member& me) noexcept {
  me.share.ordered_left = 0;
  advance(*me.shared, me.shared->turns, static_cast<std::int64_t>(me.share.current.size()));
}

/// A row counts the inner iterations that one iteration of the outer loop has posted.
void post_row(member& me, std::uint64_t row, std::uint64_t posted) noexcept {
  counter& word = me.share.table->rows[row];
  const std::uint64_t before = word.value();
  if (before < posted) advance(*me.shared, word, static_cast<std::int64_t>(posted - before));
}

[[gnu::noinline]] void leave_chunk(member& me) noexcept {
  work_share& share = me.share;
  if (share.ordered_left != 0) {
    await_turn(me);
    pass_turn(me);
  }
  if (share.table == nullptr) return;
  std::uint64_t all = 1;
  for (const std::uint64_t each : share.inner_counts) all *= each;
  for (std::uint64_t row = share.current.first; row != share.current.last; ++row) {
    post_row(me, row, all);
  }
}

template <class Index>
bool next_of(member& me, Index* first, Index* last) noexcept {
  work_share& share = me.share;
  if (share.ordered_left != 0 || share.table != nullptr) [[unlikely]] {
    leave_chunk(me);
  }
  const range chunks = next_chunks(me);
  const std::uint64_t count = share.loop.iterations;
  if (chunks.size() == 0) {
    share.current = {};
  } else if (share.chunk == 0) {
    share.current = even_part(count, share.chunks, chunks.first);
  } else {
    share.current = {chunks.first * share.chunk,
                     chunks.last == share.chunks ? count : chunks.last * share.chunk};
  }
  if (share.current.size() == 0) return false;
  if (share.is_ordered) share.ordered_left = share.current.size();
  *first = static_cast<Index>(share.loop.at(share.current.first));
  *last = static_cast<Index>(share.loop.at(share.current.last));
  return true;
}

template <class Index>
bool start_loop(const bounds& loop, const plan& wanted, Index* first, Index* last) noexcept {
  member& me = self();
  begin_loop(me, loop, wanted);
  return next_of(me, first, last);
}

template <class Index>
bool start_doacross(unsigned depth, const Index* counts, const plan& wanted, Index* first,
                    Index* last) noexcept {
  member& me = self();
  work_share& share = me.share;
  const auto rows = static_cast<std::uint64_t>(counts[0]);
  if (me.size > 1) {
    or_fail([&] { share.inner_counts.assign(counts + 1, counts + depth); });
    interface::open_table request {
      {}, me.region, ++share.tables_opened, me.size, rows
    };
    send(me.shared->state, request);
    share.table = request.table;
  }
  return start_loop({0, rows, 1, rows}, wanted, first, last);
}

template <class NextIndex>
std::uint64_t inner_position(const work_share& share, NextIndex next) noexcept {
  std::uint64_t position = 0;
  for (const std::uint64_t each : share.inner_counts) {
    position = position * each + static_cast<std::uint64_t>(next());
  }
  return position;
}

template <class Index>
void post_iteration(const Index* indices) noexcept {
  member& me = self();
  if (me.share.table == nullptr) return;
  const auto row = static_cast<std::uint64_t>(*indices);
  post_row(me, row, inner_position(me.share, [&] { return *++indices; }) + 1);
}

template <class Index>
void await_iteration(Index row, std::va_list& inner) noexcept {
  member& me = self();
  const auto own = static_cast<std::uint64_t>(row);
  const range current = me.share.current;
  if (me.share.table == nullptr || own >= me.share.loop.iterations) return;
  if (own >= current.first && own < current.last) return;
  const std::uint64_t position = inner_position(me.share, [&] { return va_arg(inner, Index); });
  await<interface::ordered>(me, {&me.share.table->rows[own], position + 1});
}

member& end_share() noexcept {
  member& me = self();
  if (me.share.table != nullptr) {
    interface::close_table request {
      {}, std::exchange(me.share.table, nullptr)
    };
    send(me.shared->state, request);
  }
  return me;
}

/// A region whose threads begin a work share before its body.
struct combined {
  void (*body)(void*);
  void* data;
  bounds loop;
  plan wanted;
  void (*begin)(member&, const bounds&, plan) noexcept = &begin_loop;

  void run(unsigned asked) noexcept {
    const auto enter = [](void* erased) {
      const combined& own = *static_cast<combined*>(erased);
      own.begin(self(), own.loop, own.wanted);
      own.body(own.data);
    };
    parallel(enter, this, asked);
  }
};

bounds sections(unsigned count) noexcept { return {1, count + 1ULL, 1, count}; }

std::uint64_t chunk_of(long size) noexcept {
  return static_cast<std::uint64_t>(std::max(size, 0L));
}

}  // namespace

// GCC has a set of entry points for each schedule and type of variable.
// NOLINTBEGIN(bugprone-macro-parentheses)
#define VMS_NEXT(name)                                                         \
  VMS_ENTRY bool GOMP_loop_##name##_next(long* first, long* last) noexcept {   \
    return next_of(self(), first, last);                                       \
  }                                                                            \
  VMS_ENTRY bool GOMP_loop_ull_##name##_next(ull* first, ull* last) noexcept { \
    return next_of(self(), first, last);                                       \
  }

#define VMS_LOOP(name, kind, is_ordered)                                                           \
  VMS_NEXT(name)                                                                                   \
  VMS_ENTRY bool GOMP_loop_##name##_start(long start, long end, long step, long chunk,             \
                                          long* first, long* last) noexcept {                      \
    return start_loop(bounds::of(start, end, step), {kind, chunk_of(chunk), is_ordered}, first,    \
                      last);                                                                       \
  }                                                                                                \
  VMS_ENTRY bool GOMP_loop_ull_##name##_start(bool rises, ull start, ull end, ull step, ull chunk, \
                                              ull* first, ull* last) noexcept {                    \
    return start_loop(bounds::of(rises, start, end, step), {kind, chunk, is_ordered}, first,       \
                      last);                                                                       \
  }

#define VMS_RUNTIME_LOOP(name, is_ordered)                                                    \
  VMS_NEXT(name)                                                                              \
  VMS_ENTRY bool GOMP_loop_##name##_start(long start, long end, long step, long* first,       \
                                          long* last) noexcept {                              \
    return start_loop(bounds::of(start, end, step), {{}, 0, is_ordered}, first, last);        \
  }                                                                                           \
  VMS_ENTRY bool GOMP_loop_ull_##name##_start(bool rises, ull start, ull end, ull step,       \
                                              ull* first, ull* last) noexcept {               \
    return start_loop(bounds::of(rises, start, end, step), {{}, 0, is_ordered}, first, last); \
  }

#define VMS_PLAIN_LOOP(name, kind)                                                          \
  VMS_LOOP(name, kind, false)                                                               \
  VMS_ENTRY void GOMP_parallel_loop_##name(void (*body)(void*), void* data, unsigned asked, \
                                           long start, long end, long step, long chunk,     \
                                           unsigned /*binding*/) noexcept {                 \
    combined{body, data, bounds::of(start, end, step), {kind, chunk_of(chunk)}}.run(asked); \
  }

#define VMS_PLAIN_RUNTIME_LOOP(name)                                                        \
  VMS_RUNTIME_LOOP(name, false)                                                             \
  VMS_ENTRY void GOMP_parallel_loop_##name(void (*body)(void*), void* data, unsigned asked, \
                                           long start, long end, long step,                 \
                                           unsigned /*binding*/) noexcept {                 \
    combined{body, data, bounds::of(start, end, step), {}}.run(asked);                      \
  }

#define VMS_SCHEDULE(name, kind)                                                                   \
  VMS_PLAIN_LOOP(name, kind)                                                                       \
  VMS_LOOP(ordered_##name, kind, true)                                                             \
  VMS_ENTRY bool GOMP_loop_doacross_##name##_start(unsigned depth, const long* counts, long chunk, \
                                                   long* first, long* last) noexcept {             \
    return start_doacross(depth, counts, {kind, chunk_of(chunk)}, first, last);                    \
  }                                                                                                \
  VMS_ENTRY bool GOMP_loop_ull_doacross_##name##_start(                                            \
      unsigned depth, const ull* counts, ull chunk, ull* first, ull* last) noexcept {              \
    return start_doacross(depth, counts, {kind, chunk}, first, last);                              \
  }
// NOLINTEND(bugprone-macro-parentheses)

VMS_SCHEDULE(static, schedule::fixed)
VMS_SCHEDULE(dynamic, schedule::dynamic)
VMS_SCHEDULE(guided, schedule::guided)
VMS_PLAIN_LOOP(nonmonotonic_dynamic, schedule::dynamic)
VMS_PLAIN_LOOP(nonmonotonic_guided, schedule::guided)
VMS_PLAIN_RUNTIME_LOOP(runtime)
VMS_PLAIN_RUNTIME_LOOP(nonmonotonic_runtime)
VMS_PLAIN_RUNTIME_LOOP(maybe_nonmonotonic_runtime)
VMS_RUNTIME_LOOP(ordered_runtime, true)

VMS_ENTRY bool GOMP_loop_doacross_runtime_start(unsigned depth, const long* counts, long* first,
                                                long* last) noexcept {
  return start_doacross(depth, counts, {}, first, last);
}
VMS_ENTRY bool GOMP_loop_ull_doacross_runtime_start(unsigned depth, const ull* counts, ull* first,
                                                    ull* last) noexcept {
  return start_doacross(depth, counts, {}, first, last);
}

VMS_ENTRY void GOMP_doacross_post(const long* indices) noexcept { post_iteration(indices); }
VMS_ENTRY void GOMP_doacross_ull_post(const ull* indices) noexcept { post_iteration(indices); }

VMS_ENTRY void GOMP_doacross_wait(long row, ...) noexcept {
  std::va_list inner;
  va_start(inner, row);
  await_iteration(row, inner);
  va_end(inner);
}
VMS_ENTRY void GOMP_doacross_ull_wait(ull row, ...) noexcept {
  std::va_list inner;
  va_start(inner, row);
  await_iteration(row, inner);
  va_end(inner);
}

VMS_ENTRY void GOMP_ordered_start() noexcept {
  if (member& me = self(); me.share.ordered_left != 0) await_turn(me);
}

/// An iteration has at most one ordered region, so after the chunk's last the next may begin.
VMS_ENTRY void GOMP_ordered_end() noexcept {
  member& me = self();
  if (me.share.ordered_left != 0 && --me.share.ordered_left == 0) pass_turn(me);
}

VMS_ENTRY void GOMP_loop_end() noexcept { barrier(end_share()); }
VMS_ENTRY bool GOMP_loop_end_cancel() noexcept { return barrier(end_share()); }
VMS_ENTRY void GOMP_loop_end_nowait() noexcept { end_share(); }

VMS_ENTRY unsigned GOMP_sections_next() noexcept {
  unsigned first = 0;
  unsigned last = 0;
  return next_of(self(), &first, &last) ? first : 0;
}

VMS_ENTRY unsigned GOMP_sections_start(unsigned count) noexcept {
  begin_share(self(), sections(count), {schedule::dynamic, 1});
  return GOMP_sections_next();
}

VMS_ENTRY void GOMP_parallel_sections(void (*body)(void*), void* data, unsigned asked,
                                      unsigned count, unsigned /*binding*/) noexcept {
  combined{body, data, sections(count), {schedule::dynamic, 1}, &begin_share}.run(asked);
}

VMS_ENTRY void GOMP_sections_end() noexcept { GOMP_loop_end(); }
VMS_ENTRY bool GOMP_sections_end_cancel() noexcept { return GOMP_loop_end_cancel(); }
VMS_ENTRY void GOMP_sections_end_nowait() noexcept { GOMP_loop_end_nowait(); }

VMS_ENTRY bool GOMP_single_start() noexcept {
  member& me = self();
  if (me.size == 1) return true;
  range& tickets = me.share.tickets;
  tickets = {tickets.last, tickets.last + 1};
  return take_tickets(me, tickets, 0).size() != 0;
}

/// Returns null to the thread that is to run the block. GCC puts a barrier after the copying.
VMS_ENTRY void* GOMP_single_copy_start() noexcept {
  if (GOMP_single_start()) return nullptr;
  member& me = self();
  if (barrier(me)) fail("a region was cancelled while other threads waited for a `copyprivate`");
  return me.shared->copied;
}

VMS_ENTRY void GOMP_single_copy_end(void* values) noexcept {
  member& me = self();
  if (me.size == 1) return;
  me.shared->copied = values;
  barrier(me);
}

}  // namespace vms::openmp
