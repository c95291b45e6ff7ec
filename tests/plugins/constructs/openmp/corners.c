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
  if (strcmp(argv[1], "ordered") == 0) cancel_beside_ordered();
  if (strcmp(argv[1], "copy") == 0) cancel_before_copying();
  if (strcmp(argv[1], "places") == 0) ask_for_places();
}
