// The calls that GCC makes for OpenMP's directives. Made directly, they reach VMS's libgomp from
// Clang too, and so under the sanitizers.
#pragma once

#include <array>
#include <cstdint>
#include <type_traits>

// NOLINTBEGIN(readability-identifier-naming)
extern "C" {
void GOMP_parallel(void (*body)(void*), void* data, unsigned threads, unsigned flags);
void GOMP_barrier();
bool GOMP_single_start();
void GOMP_critical_start();
void GOMP_critical_end();
bool GOMP_loop_dynamic_start(long start, long end, long step, long chunk, long* from, long* to);
bool GOMP_loop_dynamic_next(long* from, long* to);
bool GOMP_loop_ordered_guided_start(long start, long end, long step, long chunk, long* from,
                                    long* to);
bool GOMP_loop_ordered_guided_next(long* from, long* to);
void GOMP_ordered_start();
void GOMP_ordered_end();
void GOMP_loop_end();
void GOMP_task(void (*body)(void*), void* data, void (*copy)(void*, void*), long size,
               long alignment, bool if_clause, unsigned flags, void** clauses, int priority);
void GOMP_taskwait();
void GOMP_taskgroup_start();
void GOMP_taskgroup_end();
void omp_init_lock(std::uint32_t* lock);
void omp_set_lock(std::uint32_t* lock);
int omp_test_lock(std::uint32_t* lock);
void omp_unset_lock(std::uint32_t* lock);
int omp_get_thread_num();
int omp_get_num_threads();
}
// NOLINTEND(readability-identifier-naming)

namespace gomp {

template <class Body>
void call(void* body) {
  (*static_cast<Body*>(body))();
}

/// With 0, it has the default number of threads.
template <class Body>
void parallel(unsigned threads, Body body) {
  GOMP_parallel(&call<Body>, &body, threads, 0);
}

/// A task with `depend(inout: *written)`, unless that is null.
template <class Body>
void task(Body body, void* written = nullptr) {
  static_assert(std::is_trivially_copyable_v<Body>);
  constexpr unsigned has_dependences = 8;
  void* const one = reinterpret_cast<void*>(1);
  std::array clauses{one, one, written};
  GOMP_task(&call<Body>, &body, nullptr, sizeof body, alignof(Body), true,
            written != nullptr ? has_dependences : 0, clauses.data(), 0);
}

}  // namespace gomp
