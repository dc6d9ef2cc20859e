// Half a wavelength of the built-in capillary wave, in the same box. Its argument is the number of cells across the half.
// -DSECOND=1 puts air over water. It prints the time and the amplitude.

#include "grid/multigrid.h"
#include "navier-stokes/centered.h"
#if SECOND
#define FILTERED 1
#endif
#include "two-phase.h"
#include "tension.h"

int main(int count, char **arguments) {
  dimensions(nx = 1, ny = 3);
  size(0.5);
  origin(0, -0.75);
  init_grid(atoi(arguments[1]));
  rho1 = rho2 = f.sigma = 1;
  mu1 = mu2 = 0.0182571749236;
#if SECOND
  rho2 = 0.0012, mu2 = mu1 * 1.8e-5 / 1.003e-3;
#endif
  TOLERANCE = 1e-6;
  run();
}

event init(i = 0) { fraction(f, 0.01 * cos(2 * pi * x) - y); }

// The volume fractions are half a step ahead of the time once they have moved. This moves them before the output.
event vof(i++, first);

event amplitude(i++; t <= 25 / sqrt(cube(2 * pi) / (rho1 + rho2))) {
  scalar height[];
  position(f, height, {0, 1});
  stats heights = statsf(height);
  printf("%.9g %.9g\n", t, (heights.max - heights.min) / 2);
}
