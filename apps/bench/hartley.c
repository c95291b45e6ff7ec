/* What apps/script/examples/hartley.flp computes, in C, as a yardstick for the script engines. */
#include <math.h>
#include <stdio.h>
#include <stdlib.h>

static void hartley(long side, const double* pixels, double scale, double* spectrum) {
  const double turn = 2 * M_PI / (double)side;
  for (long u = 0; u < side; ++u) {
    for (long v = 0; v < side; ++v) {
      double sum = 0;
      for (long y = 0; y < side; ++y) {
        for (long x = 0; x < side; ++x) {
          const double angle = turn * (double)(u * y + v * x);
          sum += pixels[y * side + x] * (cos(angle) + sin(angle));
        }
      }
      spectrum[u * side + v] = sum * scale;
    }
  }
}

int main(int argc, char** argv) {
  enum { largest = 256 };
  static double original[largest * largest];
  static double spectrum[largest * largest];
  static double restored[largest * largest];
  const long side = argc == 3 ? strtol(argv[1], NULL, 10) : 0;
  if (side < 2 || side > largest) {
    fprintf(stderr, "usage: %s SIDE IMAGES, with SIDE from 2 to %d\n", argv[0], largest);
    return 2;
  }
  for (long number = 1; number <= strtol(argv[2], NULL, 10); ++number) {
    for (long k = 0; k < side * side; ++k) {
      original[k] = (double)((k * 7919 + number * 104729) % 1009) / 1009;
    }
    hartley(side, original, 1, spectrum);
    hartley(side, spectrum, 1 / (double)(side * side), restored);
    double worst = 0;
    for (long k = 0; k < side * side; ++k) worst = fmax(worst, fabs(original[k] - restored[k]));
    printf("image %ld: H[0,1] = %.6f, %s\n", number, spectrum[1],
           worst < 1e-9 ? "restored" : "LOST");
  }
  return 0;
}
