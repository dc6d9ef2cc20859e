"""What an installed `meniscus` costs: python benches/scaling.py [shapes sizes threads outputs meshes]"""

import subprocess
import sys
import tempfile
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from statistics import mean

from harness import DROP, PROGRAM, best_of, drop, run, box_mesh

SOLID = [
    "mesh={ max = [1, 1, 1], elements = [8, 8, 4], periodic = ['x', 'y', 'z'] }",
    "physics.gravity=[0, -1, 0]",
    "initial.velocity=[1, 0.5, 0]",
    "time.end=0.03",
]


def from_file(path: Path) -> str:
    return f"mesh={{ file = '{path}', periodic = ['x', 'y'] }}"


def shapes() -> None:
    """About 16000 points of degree 3 each."""
    with tempfile.TemporaryDirectory() as folder:
        skewed = Path(folder, "skewed.msh")
        skewed.write_text(box_mesh(32, skew=0.03))
        vortex = ["time.end=0.4", "output={ series_every = 0, fields_every = 0 }"]
        times = best_of(
            {
                "quadrilaterals": lambda: drop(32).nanoseconds,
                "non-affine quadrilaterals": lambda: drop(32, [from_file(skewed)]).nanoseconds,
                "triangles": lambda: drop(32, ["mesh.shape=triangle", "time.end=0.012"]).nanoseconds,
                "hexahedra": lambda: run(DROP, SOLID).nanoseconds,
                "hexahedra, twice as many": lambda: run(DROP, [*SOLID, "mesh.elements.2=8"]).nanoseconds,
                "kinematic vortex": lambda: run("vortex", vortex).nanoseconds,
            }
        )
    for name, nanoseconds in times.items():
        print(f"{name:26} {nanoseconds:6.1f} ns   {nanoseconds / times['quadrilaterals']:.2f} of quadrilaterals")


def sizes() -> None:
    for side in (32, 80, 256, 800):
        runs = [drop(side) for _ in range(2)]
        best = min(runs, key=lambda result: result.nanoseconds)
        print(f"{16 * side**2:9} points {best.nanoseconds:6.1f} ns {best.bytes_per_point:6.0f} bytes a point")


def threads_on(side: int, overrides: list[str]) -> dict[str, float]:
    def two_processes() -> float:
        with ThreadPoolExecutor() as pool:
            return mean(pool.map(lambda _: drop(side, overrides).nanoseconds, range(2))) / 2

    return best_of(
        {
            "one thread": lambda: drop(side, overrides).nanoseconds,
            "two threads": lambda: drop(side, overrides, threads=2).nanoseconds,
            "two processes": two_processes,
        }
    )


def threads() -> None:
    for name, side, overrides in [("8×16", 12, ["mesh.elements=[8, 16]"]), ("32×32", 32, []), ("128×128", 128, [])]:
        times = threads_on(side, overrides)
        listed = ", ".join(f"{label} {nanoseconds:.1f} ns" for label, nanoseconds in times.items())
        print(f"{name:8} {listed}: threads reach {times['two processes'] / times['two threads']:.2f} of processes")


def outputs() -> None:
    """Set-up counts as output here."""
    for case in ("linear-advection", "vortex", "rising-bubble", "resting-drop", "constriction"):
        print(f"{case:18} {100 * run(case, [], threads=2).outside_steps:4.1f} % outside the steps")


def meshes() -> None:
    """Reads, connects and measures a mesh, and sets up its geometry and initial state at degree 1. Then tries a few steps."""
    with tempfile.TemporaryDirectory() as folder:
        for side in (250, 500, 1000):
            path = Path(folder, "square.msh")
            path.write_text(box_mesh(side, skew=0.03))
            start = time.perf_counter()
            overrides = [f"--set={from_file(path)}", "--set=discretisation.degree=1"]
            subprocess.run([PROGRAM, "check", DROP, "--quiet", "--threads=1", *overrides], check=True)
            print(f"{side**2:8} elements {time.perf_counter() - start:5.2f} s")


if __name__ == "__main__":
    studies = {study.__name__: study for study in (shapes, sizes, threads, outputs, meshes)}
    for chosen in sys.argv[1:] or studies:
        studies[chosen]()
