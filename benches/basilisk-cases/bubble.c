// Half of a rising bubble of Hysing et al. (2009), which rises along x. Its argument is the number of cells across the half.
// -DSECOND=1 makes it case 2. It prints the time and the rise velocity.

#include "grid/multigrid.h"
#include "navier-stokes/centered.h"
#if SECOND
#define FILTERED 1
#endif
#include "two-phase.h"
#include "tension.h"

u.t[left] = dirichlet(0);
u.t[right] = dirichlet(0);

int main(int count, char **arguments) {
  dimensions(nx = 4);
  size(2);
  init_grid(4 * atoi(arguments[1]));
  rho1 = 1000, mu1 = 10;
#if SECOND
  rho2 = 1, mu2 = 0.1, f.sigma = 1.96;
#else
  rho2 = 100, mu2 = 1, f.sigma = 24.5;
#endif
  TOLERANCE = 1e-4;
  DT = 1;
  run();
}

event init(i = 0) { fraction(f, hypot(x - 0.5, y) - 0.25); }

event acceleration(i++) {
  face vector driven = a;
  foreach_face(x) driven.x[] -= 0.98;
}

event rise(i++; t <= 3) {
  double volume = 0, flux = 0;
  foreach (serial) {
    volume += 1 - f[];
    flux += (1 - f[]) * u.x[];
  }
  printf("%.9g %.9g\n", t, flux / volume);
}

event finish(t = 3) {}
