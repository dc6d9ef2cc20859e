"""Error against CPU time, beside an installed Basilisk: python benches/basilisk.py DATA [PLOT.png]

DATA is the folder of reference curves that papers/README.md lists. Basilisk's `qcc` must be on the path. Both programs run the
same problems on one core, in turn. Meniscus has its default settings throughout.
"""

import csv
import math
import resource
import subprocess
import sys
import tempfile
from bisect import bisect_left
from collections.abc import Callable
from dataclasses import dataclass
from itertools import pairwise
from pathlib import Path

from harness import PROGRAM, ROUNDS

HERE = Path(__file__).resolve().parent
BUBBLE = str(HERE / "half-bubble.toml")
WAVE = ["interface={}", "output={}"]
AIR = ["constants.density_ratio=0.0012", "constants.viscosity_ratio=1.8e-5/1.003e-3"]
SECOND_BUBBLE = ["fluid1.density=1", "fluid1.viscosity=0.1", "physics.surface_tension=1.96"]

# A run that takes longer than this is timed only once.
REPEATED_SECONDS = 4

Curve = list[tuple[float, float]]
"""Times, and the values at them."""

Point = tuple[float, float]
"""CPU seconds, and the error that they bought."""


def at(curve: Curve, time: float) -> float:
    index = min(max(bisect_left(curve, (time,)), 1), len(curve) - 1)
    (t0, v0), (t1, v1) = curve[index - 1 : index + 1]
    return v0 + (v1 - v0) * (time - t0) / (t1 - t0)


def read_curve(text: str, column: int = 1) -> Curve:
    rows = (line.split() for line in text.splitlines() if line.strip() and not line.startswith("#"))
    return [(float(cells[0]), float(cells[column])) for cells in rows]


def bubble_error(curve: Curve, reference: Path) -> float:
    """The RMS difference of the rise velocity from MooNMD's at t = 0, 0.01, … 3, over the RMS of MooNMD's."""
    theirs, times = read_curve(reference.read_text(), 4), [step / 100 for step in range(301)]
    return math.dist([at(curve, t) for t in times], [at(theirs, t) for t in times]) / math.hypot(
        *(at(theirs, t) for t in times)
    )


def wave_error(curve: Curve, reference: Path) -> float:
    """The RMS difference of the amplitude from Prosperetti's to ωt = 25, where the curve ends, over the first amplitude."""
    exact = read_curve(reference.read_text())
    squares = [(amplitude - at(exact, 25 * time / curve[-1][0])) ** 2 for time, amplitude in curve]
    return math.sqrt(sum(squares) / len(squares)) / 0.01


@dataclass
class Problem:
    title: str
    reference: str
    error: Callable[[Curve, Path], float]
    goals: list[float]
    """The errors at which the times are compared."""
    source: str
    is_second: bool
    """Whether Basilisk's source is compiled for its second pair of fluids."""
    cells: list[int]
    case: list[str]
    """Meniscus's case, and then its overrides."""
    aspect: int
    elements: list[int]


PROBLEMS = [
    Problem("Bubble 1", "rising_bubble_2d/c1g3l4.txt", bubble_error, [0.011, 0.004], "bubble", False, [8, 16, 32, 64],
            [BUBBLE], 4, [3, 4, 6, 8, 12, 16]),
    Problem("Bubble 2", "rising_bubble_2d/c2g3l4.txt", bubble_error, [0.082], "bubble", True, [16, 32, 64],
            [BUBBLE, *SECOND_BUBBLE], 4, [4, 6, 8, 12]),
    Problem("Wave, equal fluids", "capillary_wave/prosperetti_equal.txt", wave_error, [0.02], "wave", False, [8, 16, 32],
            ["capillary-wave", *WAVE], 3, [4, 8, 16, 20]),
    Problem("Wave, air over water", "capillary_wave/prosperetti_air_water.txt", wave_error, [0.02], "wave", True, [8, 16, 32],
            ["capillary-wave", *WAVE, *AIR], 3, [4, 8, 12, 16]),
]  # fmt: skip


def timed(command: list[str], folder: Path) -> tuple[float, str]:
    """The CPU seconds of a whole process, and what it printed."""

    def used() -> float:
        usage = resource.getrusage(resource.RUSAGE_CHILDREN)
        return usage.ru_utime + usage.ru_stime

    before = used()
    printed = subprocess.run(command, cwd=folder, check=True, capture_output=True, text=True).stdout
    return used() - before, printed


def run_basilisk(cells: int, folder: Path) -> tuple[float, Curve]:
    seconds, printed = timed(["./peer", str(cells)], folder)
    return seconds, read_curve(printed)


def run_meniscus(problem: Problem, elements: int, folder: Path) -> tuple[float, Curve]:
    case, *overrides = problem.case
    overrides += [f"mesh.elements=[{elements}, {problem.aspect * elements}]", "output.fields_every=0"]
    command = [PROGRAM, "run", case, "--quiet", "--force", "--threads", "1", "--out", "run"]
    seconds, _ = timed(command + [f"--set={change}" for change in overrides], folder)

    def value(row: dict[str, str]) -> float:
        if problem.error is bubble_error:
            return float(row["velocity_y"])
        return (float(row["interface_y_max"]) - float(row["interface_y_min"])) / 2

    with open(folder / "run/series.csv", newline="") as file:
        return seconds, [(float(row["t"]), value(row)) for row in csv.DictReader(file)]


def measure(problem: Problem, data: Path) -> dict[str, list[Point]]:
    runs = [("Basilisk", cells) for cells in problem.cells] + [("Meniscus", count) for count in problem.elements]
    best: dict[tuple[str, int], Point] = {}
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        # qcc writes beside its source.
        (folder / "peer.c").write_text((HERE / "basilisk-cases" / f"{problem.source}.c").read_text())
        flags = ["-O3", "-march=native", "-disable-dimensions", f"-DSECOND={int(problem.is_second)}"]
        timed(["qcc", *flags, "peer.c", "-o", "peer", "-lm"], folder)
        for run in runs * ROUNDS:
            if run not in best or best[run][0] < REPEATED_SECONDS:
                code, size = run
                seconds, curve = (
                    run_basilisk(size, folder) if code == "Basilisk" else run_meniscus(problem, size, folder)
                )
                point = (seconds, problem.error(curve, data / problem.reference))
                best[run] = min(point, best.get(run, point))
    for (code, size), (seconds, error) in best.items():
        print(f"{problem.title:21} {code} {size:3} across: {100 * error:6.2f} % in {seconds:6.2f} s", flush=True)
    return {code: [best[run] for run in runs if run[0] == code] for code in ("Basilisk", "Meniscus")}


def seconds_for(goal: float, points: list[Point]) -> float:
    """Interpolates in logarithms between the two runs whose errors enclose the goal. It is NaN if none do."""
    for (s0, e0), (s1, e1) in pairwise(points):
        if e0 > goal >= e1:
            return s0 * math.pow(s1 / s0, math.log(e0 / goal) / math.log(e0 / e1))
    return math.nan


def plot(results: list[dict[str, list[Point]]], path: str) -> None:
    from matplotlib.figure import Figure
    from matplotlib.ticker import LogLocator, NullFormatter

    figure = Figure(figsize=(8, 5.6), layout="constrained")
    for axes, problem, codes in zip(figure.subplots(2, 2).flat, PROBLEMS, results):
        for (code, points), colour in zip(codes.items(), ["#7f8790", "#0072b2"]):
            axes.loglog(
                [point[0] for point in points], [100 * point[1] for point in points], "o-", color=colour, label=code
            )
        axes.set(title=problem.title, xlabel="CPU seconds", ylabel="RMS error, %")
        axes.yaxis.set_major_locator(LogLocator(subs=(1, 2, 5, 7) if problem.title == "Bubble 2" else (1, 2, 5)))
        for axis in (axes.xaxis, axes.yaxis):
            axis.set_major_formatter("{x:g}")
            axis.set_minor_formatter(NullFormatter())
        axes.spines[["top", "right"]].set_visible(False)
    figure.axes[0].legend(frameon=False)
    figure.savefig(path, dpi=100)


def main() -> None:
    if len(sys.argv) < 2:
        sys.exit(__doc__)
    results = [measure(problem, Path(sys.argv[1])) for problem in PROBLEMS]
    for problem, codes in zip(PROBLEMS, results):
        for goal in problem.goals:
            theirs, ours = (seconds_for(goal, points) for points in codes.values())
            print(
                f"{problem.title:21} to {100 * goal:.1f} %: {ours:5.1f} s, against {theirs:5.2f} s: {ours / theirs:.1f} times"
            )
    for path in sys.argv[2:]:
        plot(results, path)


if __name__ == "__main__":
    main()
