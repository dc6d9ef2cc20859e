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

from harness import best_of, drop, square_mesh, steps_for

SIDES = (32, 128)

SETTINGS = """
[backend]
precision = double
[constants]
gamma = 1.4
mu = 0.001
Pr = 0.72
[solver]
system = {system}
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
[solver-elements-quad]
soln-pts = gauss-legendre
[soln-ics]
rho = 1 + 0.1*sin(2*pi*x)
u = 1
v = 0.5
p = 10
"""


def pyfr(folder: Path, *arguments: str) -> float:
    start = time.perf_counter()
    subprocess.run(["pyfr", *arguments], cwd=folder, env=os.environ | {"OMP_NUM_THREADS": "1"}, check=True)
    return time.perf_counter() - start


def pyfr_seconds(folder: Path, system: str, steps: int) -> float:
    (folder / "run.ini").write_text(SETTINGS.format(system=system, steps=steps))
    return pyfr(folder, "run", "--backend", "openmp", "mesh.pyfrm", "run.ini")


def compare(side: int) -> dict[str, float]:
    """PyFR's time is the difference of a long and a short run, which leaves out its start."""
    steps, systems = 2 * steps_for(side), {"PyFR, Navier-Stokes": "navier-stokes", "PyFR, Euler": "euler"}
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        (folder / "mesh.msh").write_text(square_mesh(side))
        pyfr(folder, "import", "mesh.msh", "mesh.pyfrm")
        runs = {f"{s} {n}": partial(pyfr_seconds, folder, s, n) for s in systems.values() for n in (2, 2 + steps)}
        best = best_of({"Meniscus": lambda: drop(side).nanoseconds, **runs})
    evaluations = 4 * steps * 16 * side**2
    theirs = {label: 1e9 * (best[f"{s} {2 + steps}"] - best[f"{s} 2"]) / evaluations for label, s in systems.items()}
    return {"Meniscus": best["Meniscus"], **theirs}


def plot(times: dict[int, dict[str, float]], path: str) -> None:
    from matplotlib.figure import Figure

    figure = Figure(figsize=(7.5, 2.3), layout="constrained")
    for axes, (side, bars) in zip(figure.subplots(1, len(times), sharex=True, sharey=True), times.items()):
        drawn = axes.barh(list(bars), list(bars.values()), color=["#0072b2", "#b8bec6", "#b8bec6"])
        axes.bar_label(drawn, fmt="%.0f", padding=3)
        axes.set(title=f"{side}×{side}, degree 3", xlabel="ns per point and right-hand side", ylim=(2.6, -0.6))
        axes.spines[["top", "right"]].set_visible(False)
    figure.savefig(path, dpi=100)


def main() -> None:
    times = {side: compare(side) for side in SIDES}
    for side, bars in times.items():
        for name, nanoseconds in bars.items():
            print(
                f"{side}×{side}  {name:20} {nanoseconds:6.1f} ns   Meniscus takes {bars['Meniscus'] / nanoseconds:.2f}"
            )
    for path in sys.argv[1:]:
        plot(times, path)


if __name__ == "__main__":
    main()
