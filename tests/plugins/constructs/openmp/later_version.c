/* Needs an entry point from after OpenMP 4.5, though not at once. */
#include <omp.h>
#include <stdio.h>

int main(int argc, char** argv) {
  printf("%s has started\n", argv[0]);
  if (argc > 1) omp_display_affinity("%n");
}
