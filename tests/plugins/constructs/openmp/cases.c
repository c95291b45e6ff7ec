/* Programs with one thing each for the tools to find, or for the runtime to survive. */
#include <fenv.h>
#include <omp.h>
#include <pthread.h>
#include <sched.h>
#include <signal.h>
#include <string.h>
#include <sys/resource.h>
#include <sys/wait.h>
#include <unistd.h>

#include "expect.h"

static omp_lock_t lock;

static void cross_locks(int is_certain) {
  omp_init_lock(&lock);
  int holding = 0;
#pragma omp parallel num_threads(2)
  if (omp_get_thread_num() == 0) {
#pragma omp critical(books)
    {
      __atomic_add_fetch(&holding, 1, __ATOMIC_SEQ_CST);
      while (is_certain && __atomic_load_n(&holding, __ATOMIC_SEQ_CST) != 2) {
      }
      omp_set_lock(&lock); /* second lock */
      omp_unset_lock(&lock);
    }
  } else {
    omp_set_lock(&lock);
    __atomic_add_fetch(&holding, 1, __ATOMIC_SEQ_CST);
    while (is_certain && __atomic_load_n(&holding, __ATOMIC_SEQ_CST) != 2) {
    }
#pragma omp critical(books)
    omp_unset_lock(&lock);
  }
}

static void produce_and_consume(int is_ordered) {
  int value = 0;
  int other = 0;
  int* const named = is_ordered ? &value : &other;
#pragma omp parallel
#pragma omp single
  {
#pragma omp task depend(out : value) shared(value)
    value = 1;
#pragma omp task depend(in : *named) shared(value)
    EXPECT(value == 1);
  }
}

/* Nothing tests the result. */
static void race_in_tasks(void) {
  int value = 0;
#pragma omp parallel
#pragma omp single
  for (int each = 0; each < 2; ++each) {
#pragma omp task shared(value)
    value += each; /* no depend */
  }
  EXPECT(value <= 1);
}

/* Prints GB/s. */
static void triad(int touches_in_parallel) {
  enum { size = 12 << 20 };
  double* const a = malloc(size * sizeof *a);
  double* const b = malloc(size * sizeof *b);
#pragma omp parallel for if (touches_in_parallel)
  for (int i = 0; i < size; ++i) a[i] = b[i] = 1;
  const double start = omp_get_wtime();
#pragma omp parallel for
  for (int i = 0; i < size; ++i) a[i] += 3 * b[i];
  printf("%f\n", 2e-9 * size * sizeof *a / (omp_get_wtime() - start));
  EXPECT(a[size - 1] == 4);
  free(a);
  free(b);
}

static void pass_flag_round(void) {
  int turn = 0;
#pragma omp parallel
  {
    const int own = omp_get_num_threads() - 1 - omp_get_thread_num();
    while (__atomic_load_n(&turn, __ATOMIC_ACQUIRE) != own) {
    }
    __atomic_store_n(&turn, own + 1, __ATOMIC_RELEASE);
  }
}

static void* count_threads(void* unused) {
  for (int round = 0; round < 50; ++round) {
    int threads = 0;
#pragma omp parallel num_threads(3) reduction(+ : threads)
#pragma omp task shared(threads) if (0)
    ++threads;
    EXPECT(threads == 3);
  }
  return unused;
}

static void from_threads(void) {
  pthread_t others[2];
  for (int round = 0; round < 2; ++round) {
    for (int each = 0; each < 2; ++each) pthread_create(&others[each], NULL, count_threads, NULL);
    if (round == 1) count_threads(NULL);
    for (int each = 0; each < 2; ++each) pthread_join(others[each], NULL);
  }
}

static void outlive_main(int has_region) {
  pthread_t other;
  if (has_region) count_threads(NULL);
  pthread_create(&other, NULL, count_threads, NULL);
  pthread_exit(NULL);
}

enum { mebibyte = 1 << 20 };

static void use_large_frame(void) {
  volatile char frame[20 * mebibyte];
  for (size_t left = sizeof frame; left != 0; left -= 1 << 16) frame[left - 1] = 1;
}

/* OMP_STACKSIZE says nothing of the first thread. */
static void* use_large_frames(void* spares_first) {
#pragma omp parallel num_threads(spares_first != NULL ? 3 : 2)
  if (spares_first == NULL || omp_get_thread_num() != 0) use_large_frame();
  return NULL;
}

static void from_large_thread(void) {
  pthread_attr_t large;
  pthread_attr_init(&large);
  pthread_attr_setstacksize(&large, 32 * mebibyte);
  pthread_t other;
  pthread_create(&other, &large, use_large_frames, NULL);
  pthread_join(other, NULL);
}

static void raise_stack_limit(void) {
  const struct rlimit limit = {32 * mebibyte, 32 * mebibyte};
  EXPECT(setrlimit(RLIMIT_STACK, &limit) == 0);
  use_large_frames(NULL);
}

static void exit_from_last_thread(void) {
#pragma omp parallel
  {
    if (omp_get_thread_num() == omp_get_num_threads() - 1) exit(9);
#pragma omp barrier
  }
}

static int kept;
#pragma omp threadprivate(kept)

static void* add_up(void* sum) {
#pragma omp parallel
#pragma omp taskloop
  for (int i = 0; i < 10; ++i) {
#pragma omp cancellation point taskgroup
#pragma omp critical
    {
      const int before = *(int*)sum;
      sched_yield();
      *(int*)sum = before + i;
    }
  }
  return NULL;
}

static void across_fork(void) {
#pragma omp parallel
  kept = 1;
  if (fork() == 0) {
    int sum = 0;
    pthread_t other;
    pthread_create(&other, NULL, add_up, &sum);
    add_up(&sum);
    pthread_join(other, NULL);
    _exit(sum);
  }
  int status = 0;
  wait(&status);
  EXPECT(WIFEXITED(status) && WEXITSTATUS(status) == 90);
#pragma omp parallel
  EXPECT(kept == 1);
}

static void* expect_no_mask(void* unused) {
  sigset_t blocked;
  pthread_sigmask(SIG_BLOCK, NULL, &blocked);
  EXPECT(!sigismember(&blocked, SIGINT));
  return unused;
}

static void start_children(void) {
#pragma omp parallel
  {
    pthread_t child;
    pthread_create(&child, NULL, expect_no_mask, NULL);
    pthread_join(child, NULL);
  }
}

static void keep_rounding(void) {
  volatile double one = 1;
  for (int mode = 0; mode < 2; ++mode) {
#pragma omp parallel
#pragma omp master
    {
      EXPECT((one + 1e-30 > 1) == mode);
      fesetround(FE_UPWARD);
    }
    EXPECT(fegetround() == FE_UPWARD && one + 1e-30 > 1);
  }
}

static int links;

static void chain(int left) {
  ++links;
#pragma omp task
  if (left > 1) chain(left - 1);
}

static void long_chain_under_lock(void) {
  omp_init_lock(&lock);
#pragma omp parallel
#pragma omp single
  {
    omp_set_lock(&lock);
    for (int each = 0; each < 1000; ++each) {
#pragma omp task
      {
        omp_set_lock(&lock);
        omp_unset_lock(&lock);
      }
    }
    omp_unset_lock(&lock);
#pragma omp taskgroup
    chain(200000);
  }
  EXPECT(links == 200000);
}

static void print_settings(void) {
  omp_sched_t kind;
  int chunk = 0;
  omp_get_schedule(&kind, &chunk);
#pragma omp parallel
#pragma omp master
  {
    printf("threads %d, schedule %d %d", omp_get_num_threads(), kind, chunk);
#pragma omp parallel num_threads(4)
    printf(", nested %d\n", omp_get_num_threads());
  }
}

int main(int argc, char** argv) {
  const char* const name = argc > 1 ? argv[1] : "";
  const int option = argc > 2;
  if (strcmp(name, "locks") == 0) cross_locks(option);
  if (strcmp(name, "depend") == 0) produce_and_consume(option);
  if (strcmp(name, "race") == 0) race_in_tasks();
  if (strcmp(name, "triad") == 0) triad(option);
  if (strcmp(name, "spin") == 0) pass_flag_round();
  if (strcmp(name, "threads") == 0) from_threads();
  if (strcmp(name, "outlive") == 0) outlive_main(option);
  if (strcmp(name, "frames") == 0) use_large_frames(argv);
  if (strcmp(name, "large-thread") == 0) from_large_thread();
  if (strcmp(name, "raised-limit") == 0) raise_stack_limit();
  if (strcmp(name, "exit") == 0) exit_from_last_thread();
  if (strcmp(name, "clearenv") == 0 && clearenv() == 0) count_threads(NULL);
  if (strcmp(name, "fork") == 0) across_fork();
  if (strcmp(name, "rounding") == 0) keep_rounding();
  if (strcmp(name, "children") == 0) start_children();
  if (strcmp(name, "chain") == 0) long_chain_under_lock();
  if (strcmp(name, "settings") == 0) print_settings();
}
