"""What an installed `meniscus` costs: python benches/scaling.py [shapes schemes sizes threads outputs meshes]"""

import subprocess
import sys
import tempfile
import time
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from pathlib import Path
from statistics import mean

from harness import DROP, PROGRAM, best_of, box_mesh, drop, first_steps, run, shaped

LINEAR = "discretisation.degree=1"


def from_file(path: Path) -> str:
    return f"mesh={{ file = '{path}', periodic = ['x', 'y'] }}"


def shapes() -> None:
    """On 14000 to 33000 points, of degree 3 unless it says otherwise."""
    with tempfile.TemporaryDirectory() as folder:
        skewed = Path(folder, "skewed.msh")
        skewed.write_text(box_mesh(32, skew=0.03))
        vortex = ["time.end=0.4", "output={ series_every = 0, fields_every = 0 }"]
        times = best_of(
            {
                "quadrilaterals": lambda: drop(32).nanoseconds,
                "non-affine quadrilaterals": lambda: drop(32, [from_file(skewed)]).nanoseconds,
                "triangles": lambda: drop(32, ["mesh.shape=triangle", "time.end=0.012"]).nanoseconds,
                "hexahedra": lambda: first_steps(DROP, shaped(8, "hexahedron"), 60).nanoseconds,
                "degree 1": lambda: first_steps(DROP, [*shaped(64, "quadrilateral"), LINEAR], 200).nanoseconds,
                "triangles of degree 1": lambda: first_steps(DROP, [*shaped(48, "triangle"), LINEAR], 200).nanoseconds,
                "kinematic vortex": lambda: run("vortex", vortex).nanoseconds,
            }
        )
    for name, nanoseconds in times.items():
        print(f"{name:26} {nanoseconds:6.1f} ns   {nanoseconds / times['quadrilaterals']:.2f} of quadrilaterals")


def schemes() -> None:
    """The time of a whole run by `rk4`, over that by `auto`."""
    cases = {
        "drop": (DROP, ["time.end=0.02", "time.implicit=[]"]),
        "drop on triangles": (DROP, ["time.end=0.01", "time.implicit=[]", "mesh.shape=triangle"]),
        "drop on hexahedra": (DROP, ["time.end=0.02", "time.implicit=[]", *shaped(8, "hexahedron")]),
        "vortex": ("vortex", ["mesh.elements=[16, 16]"]),
        "water-air-tube": ("water-air-tube", []),
        "helium-cylinder": ("helium-cylinder", ["time.end=5e-5"]),
    }

    def seconds(case: str, overrides: list[str], scheme: str) -> float:
        return run(case, [*overrides, f"time.scheme={scheme}", "output.fields_every=0"]).seconds

    for name, (case, overrides) in cases.items():
        times = best_of({scheme: partial(seconds, case, overrides, scheme) for scheme in ("rk4", "auto")})
        print(f"{name:18} auto is {times['rk4'] / times['auto']:.2f} times as fast as rk4")


def sizes() -> None:
    for side in (32, 80, 256, 800):
        runs = [drop(side) for _ in range(2)]
        best = min(runs, key=lambda result: result.nanoseconds)
        print(f"{16 * side**2:9} points {best.nanoseconds:6.1f} ns {best.bytes_per_point:6.0f} bytes a point")


def threads_on(side: int, scheme: str, steps: int) -> dict[str, float]:
    """The seconds for a run, or for half of two at once."""

    def seconds(threads: int) -> float:
        return first_steps(DROP, [*shaped(side, "quadrilateral"), f"time.scheme={scheme}"], steps, threads).seconds

    def two_processes() -> float:
        with ThreadPoolExecutor() as pool:
            return mean(pool.map(seconds, [1, 1])) / 2

    return best_of({"two threads": partial(seconds, 2), "two processes": two_processes})


def threads() -> None:
    for side, steps in [(12, 400), (32, 60), (128, 6)]:
        for scheme in ("ssp4", "ars2"):
            times = threads_on(side, scheme, steps)
            print(
                f"{side:3}×{side:<3} {scheme}: threads reach {times['two processes'] / times['two threads']:.2f} of processes"
            )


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
    studies = {study.__name__: study for study in (shapes, schemes, sizes, threads, outputs, meshes)}
    for chosen in sys.argv[1:] or studies:
        studies[chosen]()
