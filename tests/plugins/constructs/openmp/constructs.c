/* Each construct of OpenMP 4.5, held to what the specification promises on any runtime. */
#include <errno.h>
#include <limits.h>
#include <omp.h>
#include <pthread.h>
#include <string.h>

#include "expect.h"

#define PRAGMA(text) _Pragma(#text)

enum { count = 97, most_threads = 64 };

static int own_number;
#pragma omp threadprivate(own_number)

static void regions(void) {
  const int wanted = omp_get_max_threads();
  const pthread_t first = pthread_self();
  int seen[most_threads] = {0};
  own_number = 7;
#pragma omp parallel copyin(own_number)
  {
    const int me = omp_get_thread_num();
    EXPECT(omp_get_num_threads() == wanted && omp_in_parallel() == (wanted > 1));
    EXPECT(own_number == 7 && (me == 0) == (pthread_equal(first, pthread_self()) != 0));
    ++seen[me];
    errno = own_number = 100 + me;
#pragma omp barrier
    for (int each = 0; each < wanted; ++each) EXPECT(seen[each] == 1);
#pragma omp parallel num_threads(1)
    {
      EXPECT(omp_get_level() == 2 && omp_get_thread_num() == 0 && own_number == 100 + me);
      EXPECT(omp_get_ancestor_thread_num(1) == me && omp_get_team_size(1) == wanted);
      EXPECT(omp_get_team_size(3) == -1 && omp_get_active_level() == (wanted > 1));
    }
  }
  EXPECT(own_number == 100 && omp_get_level() == 0);
#pragma omp parallel
  EXPECT(own_number == 100 + omp_get_thread_num());
  for (int size = 1; size < 14; size += 3) {
    int sum = 0;
#pragma omp parallel num_threads(size % 7 + 1) reduction(+ : sum)
    sum += omp_get_thread_num() + 1;
    EXPECT(sum == (size % 7 + 1) * (size % 7 + 2) / 2);
  }
}

static int visits[count];
static int last_in_order;

static void expect_visits(int times) {
  for (int each = 0; each < count; ++each) EXPECT(visits[each] == times);
  memset(visits, 0, sizeof visits);
}

static void visit(unsigned long long index) {
  __atomic_add_fetch(&visits[index], 1, __ATOMIC_RELAXED);
}

static void visit_in_order(int index) {
  if (index % 3 == 1) return;
#pragma omp ordered
  {
    EXPECT(index == last_in_order + (index % 3 == 2 ? 2 : 1));
    last_in_order = index;
  }
}

#define LOOPS(...)                                                                           \
  last_in_order = -1;                                                                        \
  PRAGMA(omp parallel for schedule(__VA_ARGS__))                                             \
  for (int i = 0; i < count; ++i) visit(i);                                                  \
  PRAGMA(omp parallel) {                                                                     \
    PRAGMA(omp for schedule(__VA_ARGS__) nowait)                                             \
    for (long i = LONG_MIN + 3 * count; i > LONG_MIN; i -= 3) visit((i - LONG_MIN) / 3 - 1); \
    PRAGMA(omp for schedule(__VA_ARGS__) nowait)                                             \
    for (int i = 0; i < none; ++i) EXPECT(0);                                                \
    PRAGMA(omp for schedule(__VA_ARGS__) nowait)                                             \
    for (unsigned long long i = top - count; i < top; ++i) visit(top - 1 - i);               \
    PRAGMA(omp for schedule(__VA_ARGS__) ordered)                                            \
    for (int i = 0; i < count; ++i) visit_in_order(i);                                       \
  }                                                                                          \
  expect_visits(3);                                                                          \
  EXPECT(last_in_order == count - 1)

static void loops(int none, unsigned long long top) {
  LOOPS(static);
  LOOPS(static, 5);
  LOOPS(dynamic);
  LOOPS(monotonic : dynamic, 7);
  LOOPS(guided, 2);
  for (int kind = omp_sched_static; kind <= (int)omp_sched_auto; ++kind) {
    omp_set_schedule((omp_sched_t)kind, kind - 1);
    LOOPS(runtime);
  }
  int owner[count];
  omp_set_schedule(omp_sched_static, 0);
#pragma omp parallel
  {
#pragma omp for schedule(static)
    for (int i = 0; i < count; ++i) owner[i] = omp_get_thread_num();
#pragma omp for schedule(runtime)
    for (int i = 0; i < count; ++i) EXPECT(owner[i] == omp_get_thread_num());
  }
}

static void doacross(void) {
  enum { side = 9 };
  for (int kind = omp_sched_static; kind <= (int)omp_sched_guided; ++kind) {
    long paths[side][side] = {{0}};
    omp_set_schedule((omp_sched_t)kind, 1);
#pragma omp parallel for ordered(2) schedule(runtime)
    for (int i = 0; i < side; ++i) {
      for (int j = 0; j < side; ++j) {
#pragma omp ordered depend(sink : i - 1, j) depend(sink : i, j - 1)
        paths[i][j] = i == 0 || j == 0 ? 1 : paths[i - 1][j] + paths[i][j - 1];
#pragma omp ordered depend(source)
      }
    }
    EXPECT(paths[side - 1][side - 1] == 12870);
  }
}

static void singles_and_sections(void) {
  int sections = 0;
#pragma omp parallel
  {
    for (int each = 0; each < count; ++each) {
#pragma omp single nowait
      visit(each);
    }
    int copied = 0;
#pragma omp single copyprivate(copied)
    copied = 42;
    EXPECT(copied == 42);
#pragma omp sections reduction(+ : sections)
    {
      sections += 1;
#pragma omp section
      sections += 10;
    }
  }
#pragma omp parallel sections reduction(+ : sections)
  {
    sections += 100;
#pragma omp section
    sections += 1000;
#pragma omp section
    sections += 10000;
  }
  expect_visits(1);
  EXPECT(sections == 11111);
}

static void locks(void) {
  omp_lock_t simple;
  omp_nest_lock_t nested;
  omp_init_lock(&simple);
  omp_init_nest_lock(&nested);
  int sums[4] = {0};
  long double wide = 0;
#pragma omp parallel for
  for (int i = 0; i < count; ++i) {
#pragma omp critical
    ++sums[0];
#pragma omp critical(named)
    ++sums[1];
#pragma omp atomic
    wide += 1;
    if (!omp_test_lock(&simple)) omp_set_lock(&simple);
    ++sums[2];
    omp_unset_lock(&simple);
    omp_set_nest_lock(&nested);
    EXPECT(omp_test_nest_lock(&nested) == 2);
#pragma omp task if (0) shared(nested)
    EXPECT(omp_test_nest_lock(&nested) == 0);
    omp_unset_nest_lock(&nested);
    ++sums[3];
    omp_unset_nest_lock(&nested);
  }
  for (int each = 0; each < 4; ++each) EXPECT(sums[each] == count);
  EXPECT(wide == count);
  omp_destroy_lock(&simple);
  omp_destroy_nest_lock(&nested);
}

/* A thread that waits in a task may start only that task's descendants. */
static int deepest_waiting = INT_MAX;
#pragma omp threadprivate(deepest_waiting)

static int fibonacci(int n) {
  EXPECT(own_number == 100 + omp_get_thread_num() && n < deepest_waiting);
  if (n < 2) return n;
  int a = 0;
  int b = 0;
  const int outer = deepest_waiting;
  deepest_waiting = n;
#pragma omp task shared(a) priority(n)
  a = fibonacci(n - 1);
#pragma omp task shared(b) final(n < 4)
  b = fibonacci(n - 2);
#pragma omp taskwait
  deepest_waiting = outer;
  return a + b;
}

static void unawaited_tree(int first, int last) {
  if (last - first == 1) {
    visit(first);
    return;
  }
#pragma omp task
  unawaited_tree(first, (first + last) / 2);
#pragma omp task untied
  unawaited_tree((first + last) / 2, last);
}

static void tasks(void) {
#pragma omp parallel
  {
    own_number = 100 + omp_get_thread_num();
#pragma omp single
    {
      EXPECT(fibonacci(11) == 89);
#pragma omp taskgroup
      unawaited_tree(0, count);
      expect_visits(1);
#pragma omp task final(1)
#pragma omp task
      EXPECT(omp_in_final());
    }
#pragma omp taskgroup
    {
#pragma omp single
      unawaited_tree(0, count);
#pragma omp master
      expect_visits(1);
    }
#pragma omp barrier
#pragma omp single nowait
    unawaited_tree(0, count);
  }
  expect_visits(1);
}

static void taskloops(unsigned long long top) {
  int last = 0;
#pragma omp parallel
#pragma omp single
  {
#pragma omp taskloop lastprivate(last)
    for (int i = count - 1; i >= 0; --i) visit(last = i);
#pragma omp taskloop grainsize(10)
    for (unsigned long long i = top; i > top - 2 * count; i -= 2) visit((top - i) / 2);
    expect_visits(2);
    int firsts = 0;
    int is_first = 1;
#pragma omp taskloop num_tasks(5) nogroup firstprivate(is_first) shared(firsts)
    for (int i = 0; i < count; ++i) {
      __atomic_add_fetch(&firsts, is_first, __ATOMIC_RELAXED);
      is_first = 0;
    }
#pragma omp taskwait
    EXPECT(firsts == 5 && last == 0);
  }
}

static void mix(unsigned* to, const unsigned* a, const unsigned* b) {
  *to = *to * 31 + *a * 7 + *b + 1;
}

static void dependences(int steps) {
  enum { cells = 23 };
  unsigned serial[cells] = {0};
  unsigned shared[cells] = {0};
#pragma omp parallel
#pragma omp single
  for (unsigned step = 0, random = 1; step < (unsigned)steps; ++step) {
    random = random * 1664525 + 1013904223;
    const unsigned to = (random >> 8) % cells;
    const unsigned a = (random >> 16) % cells;
    const unsigned b = (random >> 24) % 2;
    mix(&serial[to], &serial[a], &serial[b]);
#pragma omp task depend(inout : shared[to]) depend(in : shared[a], shared[b]) if (step % 1999 != 50)
    mix(&shared[to], &shared[a], &shared[b]);
  }
  EXPECT(memcmp(serial, shared, sizeof serial) == 0);
}

static void cancellation(void) {
  if (!omp_get_cancellation()) return;
  int after = 0;
#pragma omp parallel
  {
#pragma omp for schedule(dynamic)
    for (long i = 0; i < LONG_MAX; ++i) {
#pragma omp cancel for if (i == 5)
    }
#pragma omp for schedule(dynamic)
    for (int i = 0; i < count; ++i) {
#pragma omp cancellation point for
      visit(i);
#pragma omp cancel for if (after != 0)
    }
#pragma omp single
#pragma omp taskgroup
    {
#pragma omp task depend(out : after)
      {
#pragma omp cancel taskgroup
      }
#pragma omp task depend(in : after) shared(after)
      ++after;
    }
#pragma omp cancel parallel if (omp_get_thread_num() == omp_get_num_threads() - 1)
#pragma omp barrier
    ++after;
  }
  expect_visits(1);
  EXPECT(after == 0);
}

static void devices(void) {
  int kept[3] = {1, 2, 3};
  int sum = 0;
#pragma omp target data map(tofrom : sum)
#pragma omp target teams distribute parallel for num_teams(3) firstprivate(kept) reduction(+ : sum)
  for (int i = 0; i < count; ++i) sum += i * omp_is_initial_device();
#pragma omp target firstprivate(kept) map(tofrom : sum) nowait depend(out : sum)
  sum += kept[2]++;
#pragma omp taskwait
  EXPECT(sum == count * (count - 1) / 2 + 3 && kept[2] == 3);
}

int main(int argc, char** argv) {
  const int rounds = argc > 1 ? atoi(argv[1]) : 1;
  for (int round = 0; round < rounds; ++round) {
    cancellation();
    regions();
    loops(rounds - rounds, ULLONG_MAX - (unsigned)rounds);
    doacross();
    singles_and_sections();
    locks();
    tasks();
    taskloops(ULLONG_MAX - (unsigned)rounds);
    dependences(rounds > 1 ? 6000 : 100);
    devices();
  }
  puts("passed");
}
