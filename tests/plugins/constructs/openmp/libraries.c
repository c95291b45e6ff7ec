/* FFTW's and OpenBLAS's OpenMP builds. It prints a digest of every bit of their results. */
#include <fftw3.h>
#include <omp.h>
#include <stdio.h>
#include <stdlib.h>

void dgemm_(const char*, const char*, const int*, const int*, const int*, const double*,
            const double*, const int*, const double*, const int*, const double*, double*,
            const int*);
void dgetrf_(const int*, const int*, double*, const int*, int*, int*);

static void print_digest(const char* name, const void* data, size_t size) {
  unsigned long digest = 0;
  for (size_t at = 0; at < size; ++at)
    digest = digest * 1099511628211U + ((const unsigned char*)data)[at];
  printf("%s %lx\n", name, digest);
}

int main(void) {
  enum { side = 256, cells = side * side };
  static double a[2 * cells];
  static double product[cells];
  static int pivots[side];
  for (int at = 0; at < 2 * cells; ++at) a[at] = drand48();

  const int n = side;
  const double one = 1;
  int problem = 0;
  dgemm_("N", "T", &n, &n, &n, &one, a, &n, a + cells, &n, &one, product, &n);
  print_digest("dgemm", product, sizeof product);
  dgetrf_(&n, &n, product, &n, pivots, &problem);
  print_digest("dgetrf", product, sizeof product);

  fftw_init_threads();
  fftw_plan_with_nthreads(omp_get_max_threads());
  fftw_complex* const values = (fftw_complex*)a;
  fftw_execute(fftw_plan_dft_2d(side, side, values, values, FFTW_FORWARD, FFTW_ESTIMATE));
  print_digest("fftw", a, sizeof a);
  return problem;
}
