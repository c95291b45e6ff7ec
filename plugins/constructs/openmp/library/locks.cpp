// Locks, `critical`, and the atomics that the processor cannot do.
#include <array>
#include <new>
#include <thread>

#include "threads.hpp"

namespace vms::openmp {
namespace {

constinit std::array<interface::lock_desk, 64> desks;
alignas(128) constinit lock_word unnamed_critical;
alignas(128) constinit lock_word all_atomics;

interface::lock_desk& desk_for(const lock_word& word) noexcept {
  return desks[reinterpret_cast<std::uintptr_t>(&word) / sizeof word % 61];
}

/// In the child of a fork, where no request can be sent.
bool take_unaided(const member& me, lock_word& word, bool may_block) noexcept {
  while (!word.try_change(0, lock_word::held_by(me.tag))) {
    if (!may_block) return false;
    std::this_thread::yield();
  }
  return true;
}

template <class Request>
bool request_lock(const member& me, lock_word& word, bool may_block) noexcept {
  if (has_lost_masters()) return take_unaided(me, word, may_block);
  Request request;
  request.word = &word;
  request.tag = me.tag;
  request.holders = holders();
  request.may_block = may_block;
  do {
    send(desk_for(word), request);
  } while (may_block && !request.acquired);
  return request.acquired;
}

/// Each look takes the word's cache line from its holder, so they come ever more rarely.
template <class Request>
[[gnu::noinline]] void contend(const member& me, lock_word& word) noexcept {
  constexpr unsigned longest_gap = 64;
  const auto has_taken = [&, gap = 1U, left = 1U]() mutable {
    if (--left != 0) return false;
    left = gap = std::min(2 * gap, longest_gap);
    return word.value() == 0 && word.try_change(0, lock_word::held_by(me.tag));
  };
  if (!spin(me, has_taken)) request_lock<Request>(me, word, true);
}

template <class Request>
void acquire(lock_word& word) noexcept {
  member& me = self();
  plugin::give_way();
  if (!is_fast() || !word.try_change(0, lock_word::held_by(me.tag))) contend<Request>(me, word);
  ++me.locks_held;
}

bool try_acquire(lock_word& word) noexcept {
  member& me = self();
  plugin::give_way();
  const bool taken = is_fast() ? word.value() == 0 && word.try_change(0, lock_word::held_by(me.tag))
                               : request_lock<interface::test_lock>(me, word, false);
  me.locks_held += taken ? 1 : 0;
  return taken;
}

void release(lock_word& word) noexcept {
  member& me = self();
  me.locks_held = std::max(me.locks_held - 1, 0);
  if (is_fast() && word.try_change(lock_word::held_by(me.tag), 0)) return;
  if (has_lost_masters()) return word.clear();
  interface::unlock request {
    {}, &word
  };
  send(desk_for(word), request);
}

/// It belongs to a task, not to a thread.
struct nest_lock {
  lock_word word;
  int count = 0;
  plugin::fast_word owner;

  static std::uint64_t caller() noexcept { return reinterpret_cast<std::uintptr_t>(self().task); }
  int enter() noexcept {
    owner.open(caller());
    return ++count;
  }
};
static_assert(sizeof(nest_lock) == 16 && sizeof(lock_word) == 4, "as in GCC's omp.h");

}  // namespace

VMS_ENTRY void GOMP_critical_start() noexcept { acquire<interface::critical>(unnamed_critical); }
VMS_ENTRY void GOMP_critical_end() noexcept { release(unnamed_critical); }
// The compiler gives each name a zeroed pointer's worth of memory.
VMS_ENTRY void GOMP_critical_name_start(lock_word* name) noexcept {
  acquire<interface::critical>(*name);
}
VMS_ENTRY void GOMP_critical_name_end(lock_word* name) noexcept { release(*name); }
VMS_ENTRY void GOMP_atomic_start() noexcept { acquire<interface::atomic>(all_atomics); }
VMS_ENTRY void GOMP_atomic_end() noexcept { release(all_atomics); }

VMS_ENTRY void omp_init_lock(lock_word* lock) noexcept { ::new (lock) lock_word; }
VMS_ENTRY void omp_destroy_lock(lock_word* lock) noexcept { std::destroy_at(lock); }
VMS_ENTRY void omp_set_lock(lock_word* lock) noexcept { acquire<interface::set_lock>(*lock); }
VMS_ENTRY void omp_unset_lock(lock_word* lock) noexcept { release(*lock); }
VMS_ENTRY int omp_test_lock(lock_word* lock) noexcept { return try_acquire(*lock) ? 1 : 0; }

VMS_ENTRY void omp_init_nest_lock(nest_lock* lock) noexcept { ::new (lock) nest_lock; }
VMS_ENTRY void omp_destroy_nest_lock(nest_lock* lock) noexcept { std::destroy_at(lock); }

VMS_ENTRY void omp_set_nest_lock(nest_lock* lock) noexcept {
  if (lock->owner.value() != nest_lock::caller()) acquire<interface::set_nest_lock>(lock->word);
  lock->enter();
}

VMS_ENTRY int omp_test_nest_lock(nest_lock* lock) noexcept {
  return lock->owner.value() == nest_lock::caller() || try_acquire(lock->word) ? lock->enter() : 0;
}

VMS_ENTRY void omp_unset_nest_lock(nest_lock* lock) noexcept {
  if (lock->count == 0) fail("omp_unset_nest_lock was called on a lock that is not set");
  if (--lock->count != 0) return;
  lock->owner.open(0);
  release(lock->word);
}

// Fortran's simple lock is C's. Its nestable one has room only for an address.
VMS_ENTRY void omp_init_lock_(lock_word* lock) noexcept { omp_init_lock(lock); }
VMS_ENTRY void omp_destroy_lock_(lock_word* lock) noexcept { omp_destroy_lock(lock); }
VMS_ENTRY void omp_set_lock_(lock_word* lock) noexcept { omp_set_lock(lock); }
VMS_ENTRY void omp_unset_lock_(lock_word* lock) noexcept { omp_unset_lock(lock); }
VMS_ENTRY int omp_test_lock_(lock_word* lock) noexcept { return omp_test_lock(lock); }
VMS_ENTRY void omp_init_nest_lock_(nest_lock** lock) noexcept {
  *lock = or_fail([] { return new nest_lock; });
}
VMS_ENTRY void omp_destroy_nest_lock_(nest_lock** lock) noexcept {
  delete std::exchange(*lock, nullptr);
}
VMS_ENTRY void omp_set_nest_lock_(nest_lock** lock) noexcept { omp_set_nest_lock(*lock); }
VMS_ENTRY void omp_unset_nest_lock_(nest_lock** lock) noexcept { omp_unset_nest_lock(*lock); }
VMS_ENTRY int omp_test_nest_lock_(nest_lock** lock) noexcept { return omp_test_nest_lock(*lock); }

}  // namespace vms::openmp
