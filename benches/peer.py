"""Meniscus against an installed PyFR, on one core: python benches/peer.py [PLOT.png]

`meniscus` and `pyfr` must be on the path, and PyFR's OpenMP back end must find libxsmm.
"""

import os
import subprocess
import sys
import tempfile
import time
from functools import partial
from pathlib import Path

from harness import DROP, best_of, box_mesh, first_steps, shaped

# The name, the shape and the side of each mesh, and its points at degree 3.
MESHES = [
    ("32×32 squares", "quadrilateral", 32, 16 * 32**2),
    ("128×128 squares", "quadrilateral", 128, 16 * 128**2),
    ("64×64×2 triangles", "triangle", 64, 20 * 64**2),
    ("16×16×16 cubes", "hexahedron", 16, 64 * 16**3),
]

SETTINGS = """
[backend]
precision = double
[constants]
gamma = 1.4
mu = 0.001
Pr = 0.72
[solver]
system = navier-stokes
order = 3
[solver-time-integrator]
formulation = std
scheme = rk4
controller = none
tstart = 0
tend = {steps}e-5
dt = 1e-5
[solver-interfaces]
riemann-solver = rusanov
ldg-beta = 0.5
ldg-tau = 0.1
[solver-interfaces-line]
flux-pts = gauss-legendre
[solver-interfaces-quad]
flux-pts = gauss-legendre
[solver-elements-tri]
soln-pts = williams-shunn
[solver-elements-quad]
soln-pts = gauss-legendre
[solver-elements-hex]
soln-pts = gauss-legendre
[soln-ics]
rho = 1 + 0.1*sin(2*pi*x)
u = 1
v = 0.5
w = 0
p = 10
"""


def pyfr(folder: Path, *arguments: str) -> float:
    start = time.perf_counter()
    subprocess.run(["pyfr", *arguments], cwd=folder, env=os.environ | {"OMP_NUM_THREADS": "1"}, check=True)
    return time.perf_counter() - start


def pyfr_seconds(folder: Path, steps: int) -> float:
    (folder / "run.ini").write_text(SETTINGS.format(steps=steps))
    return pyfr(folder, "run", "--backend", "openmp", "mesh.pyfrm", "run.ini")


def compare(shape: str, side: int, points: int) -> dict[str, float]:
    """PyFR's time is the difference of a long and a short run, which leaves out its start."""
    steps = 10_000_000 // points
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        (folder / "mesh.msh").write_text(box_mesh(side, shape))
        pyfr(folder, "import", "mesh.msh", "mesh.pyfrm")
        best = best_of(
            {
                "Meniscus": lambda: first_steps(DROP, shaped(side, shape), steps // 2).nanoseconds,
                "short": partial(pyfr_seconds, folder, 2),
                "long": partial(pyfr_seconds, folder, 2 + steps),
            }
        )
    return {"Meniscus": best["Meniscus"], "PyFR": 1e9 * (best["long"] - best["short"]) / (4 * steps * points)}


def plot(times: dict[str, dict[str, float]], path: str) -> None:
    from matplotlib.figure import Figure

    figure = Figure(figsize=(7.5, 2.8), layout="constrained")
    axes = figure.subplots()
    for shift, (code, colour) in zip((-0.2, 0.2), {"Meniscus": "#0072b2", "PyFR": "#b8bec6"}.items()):
        places = [row + shift for row in range(len(times))]
        drawn = axes.barh(places, [bars[code] for bars in times.values()], 0.4, color=colour, label=code)
        axes.bar_label(drawn, fmt="%.0f", padding=3)
    axes.set_yticks(range(len(times)), list(times))
    axes.set(xlabel="ns for a point and right-hand side, at degree 3")
    axes.invert_yaxis()
    axes.legend(frameon=False)
    axes.spines[["top", "right"]].set_visible(False)
    figure.savefig(path, dpi=100)


def main() -> None:
    times = {name: compare(shape, side, points) for name, shape, side, points in MESHES}
    for name, bars in times.items():
        ours, theirs = bars.values()
        print(f"{name:18} Meniscus {ours:6.1f} ns, PyFR {theirs:6.1f} ns, ratio {ours / theirs:.2f}")
    for path in sys.argv[1:]:
        plot(times, path)


if __name__ == "__main__":
    main()
