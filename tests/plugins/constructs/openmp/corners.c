/* What few programs do, and must still not go wrong in silence. */
#include <fenv.h>
#include <omp.h>
#include <string.h>
#include <unistd.h>

#include "expect.h"

static void print_in_a_loop(void) {
  FILE* const file = fopen("/dev/null", "w");
#pragma omp parallel for num_threads(2)
  for (int step = 0; step < 200000; ++step) fprintf(file, "step %d\n", step), fflush(file);
}

/* The pause outlasts the spin of a thread that waits for the next region. */
static void round_up_across_a_pause(void) {
#pragma omp parallel num_threads(2)
  fesetround(FE_UPWARD);
  usleep(50000);
#pragma omp parallel num_threads(2)
  EXPECT(fegetround() == FE_UPWARD);
}

static volatile double zero = 0;
static _Thread_local volatile double quotient;

static void keep_flags_across_a_pause(void) {
#pragma omp parallel num_threads(2)
  quotient = 1 / zero;
  EXPECT(fetestexcept(FE_DIVBYZERO));
  usleep(50000);
#pragma omp parallel num_threads(2)
  {
    EXPECT(fetestexcept(FE_DIVBYZERO));
    feclearexcept(FE_ALL_EXCEPT);
  }
  EXPECT(!fetestexcept(FE_DIVBYZERO));
}

static void change_what_a_taskloop_copies(void) {
  for (int form = 0; form < 4; ++form) {
    int before[256];
    int* const after = before;
    for (int at = 0; at < 256; ++at) before[at] = 1;
#pragma omp parallel num_threads(1 + form % 2)
#pragma omp single
#pragma omp taskloop firstprivate(before) grainsize(1) if (form < 2)
    for (int at = 1; at < 256; ++at) after[at] = before[at - 1] + before[at];
    for (int at = 1; at < 256; ++at) EXPECT(after[at] == 2);
  }
}

static int links;

static void add_link(int left) {
  volatile char buffer[128 << 10];
  buffer[0] = 1;
  if (left > 1) {
#pragma omp task
    add_link(left - 1);
  }
  links += buffer[0];
}

static void chain_tasks_with_large_frames(void) {
#pragma omp parallel num_threads(1)
  add_link(1000);
  EXPECT(links == 1000);
}

static void cancel_beside_ordered(void) {
  int next = 0;
#pragma omp parallel num_threads(3)
  {
#pragma omp for ordered schedule(static, 1) nowait
    for (int turn = 0; turn < 3; ++turn) {
      if (turn == 1) usleep(50000);
#pragma omp ordered
      EXPECT(next++ == turn);
    }
#pragma omp cancel parallel if (omp_get_thread_num() == 0)
  }
}

static void cancel_before_copying(void) {
#pragma omp parallel num_threads(3)
  {
    int value = 0;
    if (omp_get_thread_num() == 0) {
#pragma omp cancel parallel
    }
#pragma omp single copyprivate(value)
    usleep(50000), value = 1;
    EXPECT(value == 1);
  }
}

static void ask_for_places(void) {
#pragma omp parallel num_threads(omp_get_num_places() + 1)
  EXPECT(omp_get_place_num() == omp_get_thread_num() % omp_get_num_places());
}

int main(int argc, char** argv) {
  EXPECT(argc == 2);
  if (strcmp(argv[1], "print") == 0) print_in_a_loop();
  if (strcmp(argv[1], "rounding") == 0) round_up_across_a_pause();
  if (strcmp(argv[1], "flags") == 0) keep_flags_across_a_pause();
  if (strcmp(argv[1], "taskloop") == 0) change_what_a_taskloop_copies();
  if (strcmp(argv[1], "chain") == 0) chain_tasks_with_large_frames();
  if (strcmp(argv[1], "ordered") == 0) cancel_beside_ordered();
  if (strcmp(argv[1], "copy") == 0) cancel_before_copying();
  if (strcmp(argv[1], "places") == 0) ask_for_places();
}
