/* One OpenMP shape, named by the argument, for whichever runtime the loader finds. It prints the
 * nanoseconds for each operation. The first shapes are EPCC's, with its delay of about 0.1 us. */
#include <omp.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#define PRAGMA(text) _Pragma(#text)

enum { rounds = 20000, iterations = 256, side = 256 };

/* Where a short loop happens to lie can double its time. */
__attribute__((noinline, aligned(64))) static void work(int steps) {
  for (unsigned long value = 1; steps > 0; --steps) {
    value = value * 3 + 1;
    __asm__ volatile("" : "+r"(value));
  }
}

static void delay(void) { work(200); }

static void require(int holds) {
  if (!holds) abort();
}

/* Each shape returns how many operations it did. */
static long region(void) {
  for (int round = 0; round < rounds; ++round) {
#pragma omp parallel
    delay();
  }
  return rounds;
}

static long reduction(void) {
  for (int round = 0; round < rounds; ++round) {
    int sum = 0;
#pragma omp parallel reduction(+ : sum)
    sum += (delay(), 1);
    require(sum == omp_get_max_threads());
  }
  return rounds;
}

static long barrier(void) {
#pragma omp parallel
  for (int round = 0; round < rounds; ++round) {
    delay();
#pragma omp barrier
  }
  return rounds;
}

static long single(void) {
  int count = 0;
#pragma omp parallel
  for (int round = 0; round < rounds; ++round) {
#pragma omp single
    count += (delay(), 1);
  }
  require(count == rounds);
  return rounds;
}

static long critical(void) {
  int count = 0;
#pragma omp parallel for
  for (int round = 0; round < rounds; ++round) {
#pragma omp critical
    count += (delay(), 1);
  }
  require(count == rounds);
  return rounds;
}

static long ordered(void) {
  int count = 0;
#pragma omp parallel for ordered schedule(static, 1)
  for (int round = 0; round < rounds; ++round) {
#pragma omp ordered
    require((delay(), count++) == round);
  }
  return rounds;
}

#define LOOPS(name, ...)                                \
  static long name(void) {                              \
    PRAGMA(omp parallel)                                \
    for (int round = 0; round < rounds / 40; ++round) { \
      PRAGMA(omp for schedule(__VA_ARGS__))             \
      for (int i = 0; i < iterations; ++i) delay();     \
    }                                                   \
    return rounds / 40;                                 \
  }

LOOPS(static_loops, static)
LOOPS(dynamic_loops, dynamic, 1)
LOOPS(guided_loops, guided, 1)

static long fibonacci(int n) {
  if (n < 2) return n;
  long a = 0;
  long b = 0;
#pragma omp task shared(a)
  a = fibonacci(n - 1);
#pragma omp task shared(b)
  b = fibonacci(n - 2);
#pragma omp taskwait
  return a + b;
}

static long fib(void) {
#pragma omp parallel
#pragma omp single
  require(fibonacci(25) == 75025);
  return 242784;
}

static long producer(void) {
#pragma omp parallel
#pragma omp single
  for (int round = 0; round < rounds; ++round) {
#pragma omp task
    work(2000);
  }
  return rounds;
}

static long depend(void) {
  static unsigned long grid[side + 1][side + 1];
  ++grid[0][1];
#pragma omp parallel
#pragma omp single
  for (int i = 1; i <= side; ++i) {
    for (int j = 1; j <= side; ++j) {
#pragma omp task depend(in : grid[i - 1][j], grid[i][j - 1]) depend(out : grid[i][j])
      grid[i][j] = grid[i - 1][j] + grid[i][j - 1];
    }
  }
  require(grid[side][2] == side * grid[0][1]);
  return side * side;
}

static long stencil(void) {
  enum { width = 16 };
  static struct {
    _Alignas(64) int step;
  } cells[2][width + 2];
#pragma omp parallel
#pragma omp single
  for (int step = 0; step < rounds / width; ++step) {
    const int from = step % 2;
    for (int i = 1; i <= width; ++i) {
#pragma omp task depend(in : cells[from][i - 1], cells[from][i], cells[from][i + 1]) \
    depend(out : cells[1 - from][i])
      {
        require(step == 0 || cells[from][i].step == step);
        work(2000);
        cells[1 - from][i].step = step + 1;
      }
    }
  }
  return rounds;
}

int main(int argc, char** argv) {
  static const struct {
    const char* name;
    long (*run)(void);
  } shapes[] = {{"region", region},       {"reduction", reduction},
                {"barrier", barrier},     {"single", single},
                {"critical", critical},   {"ordered", ordered},
                {"static", static_loops}, {"dynamic", dynamic_loops},
                {"guided", guided_loops}, {"fib", fib},
                {"producer", producer},   {"depend", depend},
                {"stencil", stencil}};
  for (size_t index = 0; argc == 2 && index < sizeof shapes / sizeof *shapes; ++index) {
    if (strcmp(argv[1], shapes[index].name) != 0) continue;
    shapes[index].run();
    const double start = omp_get_wtime();
    const long operations = shapes[index].run();
    return printf("%.1f\n", 1e9 * (omp_get_wtime() - start) / (double)operations) < 0;
  }
  fprintf(stderr, "name a shape, such as barrier or fib\n");
  return 2;
}
