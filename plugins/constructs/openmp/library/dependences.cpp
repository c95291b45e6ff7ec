#include "dependences.hpp"

#include <algorithm>
#include <bit>
#include <memory>
#include <utility>

namespace vms::openmp {
namespace {

/// Calls `visit(address, writes)` for each clause, until one returns true. Tasks that only have to
/// exclude each other are put in order too.
template <class Visit>
bool any_clause(void* const* clauses, Visit visit) {
  constexpr std::uintptr_t depends_in = 1;
  const auto number = [](void* const* words, int index) {
    return reinterpret_cast<std::uintptr_t>(words[index]);
  };
  const bool is_short = number(clauses, 0) != 0;
  const std::size_t count = number(clauses, is_short ? 0 : 1);
  const std::size_t writers =
      is_short ? number(clauses, 1) : number(clauses, 2) + number(clauses, 3);
  const std::size_t addresses = is_short ? count : writers + number(clauses, 4);
  void* const* const items = clauses + (is_short ? 2 : 5);
  for (std::size_t index = 0; index < count; ++index) {
    const auto* const object = static_cast<void* const*>(items[index]);  // An `omp_depend_t`.
    if (index < addresses ? visit(items[index], index < writers)
                          : visit(object[0], number(object, 1) != depends_in)) {
      return true;
    }
  }
  return false;
}

}  // namespace

void task_end::precede(successor& next) {
  std::uint64_t seen = edges_.value();
  if (seen == is_finished) return;
  auto made = std::make_unique<edge>();
  made->to = &next;
  next.predecessors.add(1);
  for (; seen != is_finished; seen = edges_.value()) {
    made->next = edge_in(seen);
    if (edges_.try_change(seen, reinterpret_cast<std::uintptr_t>(made.get()))) {
      return static_cast<void>(made.release());
    }
  }
  next.predecessors.add(-1);
}

void task_end::forget() noexcept {
  if (--mentions_ != 0) return;
  const std::uint64_t seen = edges_.value();
  if (seen == is_finished || !edges_.try_change(seen, seen | is_forgotten)) delete this;
}

dependence_table::~dependence_table() {
  for (const entry& each : entries_) {
    if (each.writer != nullptr) each.writer->forget();
    for (task_end* reader : each.readers) reader->forget();
  }
}

dependence_table::entry& dependence_table::place_of(const void* address) noexcept {
  constexpr std::uint64_t golden_ratio = 0x9E3779B97F4A7C15U;
  const std::size_t mask = entries_.size() - 1;
  std::size_t index = (reinterpret_cast<std::uintptr_t>(address) * golden_ratio) >>
                      std::countl_zero(std::uint64_t{mask});
  while (entries_[index].is_used && entries_[index].address != address) index = (index + 1) & mask;
  return entries_[index];
}

dependence_table::entry& dependence_table::entry_for(const void* address) {
  if (2 * used_ >= entries_.size()) rebuild();
  entry& found = place_of(address);
  found.address = address;
  if (!std::exchange(found.is_used, true)) ++used_;
  return found;
}

void dependence_table::drop_finished(entry& each) noexcept {
  const auto is_dropped = [](task_end* end) {
    return end->has_finished() && (end->forget(), true);
  };
  if (each.writer != nullptr && is_dropped(each.writer)) each.writer = nullptr;
  std::erase_if(each.readers, is_dropped);
}

/// The table grows with the addresses that unfinished tasks name, and not with all there have been.
void dependence_table::rebuild() {
  const auto is_live = [](const entry& each) {
    return each.writer != nullptr || !each.readers.empty();
  };
  std::ranges::for_each(entries_, &drop_finished);
  used_ = static_cast<std::size_t>(std::ranges::count_if(entries_, is_live));
  const std::size_t size = std::max(std::bit_ceil(6 * used_), entries_.size());
  for (entry& each : std::exchange(entries_, std::vector<entry>(size))) {
    if (is_live(each)) place_of(each.address) = std::move(each);
  }
}

void dependence_table::follow(task_end* earlier, successor& next) const {
  if (earlier != nullptr && std::exchange(earlier->last_successor_, successors_) != successors_) {
    earlier->precede(next);
  }
}

bool dependence_table::must_wait(void* const* clauses) noexcept {
  const auto is_running = [](const task_end* end) {
    return end != nullptr && !end->has_finished();
  };
  return any_clause(clauses, [&](const void* address, bool writes) {
    const entry& found = place_of(address);
    return is_running(found.writer) ||
           (writes && std::any_of(found.readers.rbegin(), found.readers.rend(), is_running));
  });
}

void dependence_table::order(void* const* clauses, successor& next) {
  ++successors_;
  any_clause(clauses, [&](const void* address, bool writes) {
    const entry& found = place_of(address);
    follow(found.writer, next);
    if (writes) {
      for (task_end* reader : found.readers) follow(reader, next);
    }
    return false;
  });
}

task_end& dependence_table::enter(void* const* clauses, successor& next) {
  auto& own = *new task_end;
  own.last_successor_ = ++successors_;  // So it never follows itself.
  any_clause(clauses, [&](const void* address, bool writes) {
    entry& found = entry_for(address);
    ++own.mentions_;
    follow(found.writer, next);
    if (!writes) {
      if (found.readers.size() == found.readers.capacity() && found.readers.size() >= 8) {
        drop_finished(found);
        found.readers.reserve(2 * found.readers.size());
      }
      found.readers.push_back(&own);
      return false;
    }
    for (task_end* reader : found.readers) {
      follow(reader, next);
      reader->forget();
    }
    found.readers.clear();
    if (task_end* const earlier = std::exchange(found.writer, &own)) earlier->forget();
    return false;
  });
  own.forget();
  return own;
}

}  // namespace vms::openmp
