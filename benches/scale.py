"""How a step with implicit sound scales, with an installed `meniscus`: python benches/scale.py [costs growth ranks]

`ranks` needs a build with MPI. MENISCUS_LAUNCHER replaces `mpirun`, to give it options.
"""

import sys
from pathlib import Path

from harness import DROP, Run, best_of, first_steps, shaped

WOBBLE = str(Path(__file__).with_name("wobble.toml"))
IMPLICIT = ["time.scheme=ars2"]


def water_drop(side: int, dimension: int, fluid: str = "water") -> list[str]:
    """The drop of `wobble.toml` at real sound speeds, on so many elements a side."""
    radius = "hypot(x, y)" if dimension == 2 else "hypot(hypot(x, y), z)"
    return [
        f"fluid1.material={fluid}",
        f"mesh={{ max = {[2e-3] * dimension}, elements = {[side] * dimension} }}",
        f"initial.distance=R*(1 + amplitude*(x^2 - y^2)/{radius}^2) - {radius}",
        f"initial.pressure={dimension - 1}*sigma/R*phi",
    ]


def step_time(result: Run) -> float:
    """Microseconds for a point and step."""
    return float(1e6 * result.seconds / result.summary["points"] / result.summary["steps"])


def iterations(result: Run) -> float:
    return float(result.summary["krylov_iterations"] / result.summary["steps"])


def compare_with_rk4(name: str, case: str, overrides: list[str]) -> None:
    runs = []

    def implicit() -> float:
        runs.append(first_steps(case, [*overrides, *IMPLICIT], 12))
        return step_time(runs[-1])

    times = best_of(
        {"ars2": implicit, "rk4": lambda: step_time(first_steps(case, [*overrides, "time.scheme=rk4"], 12))}
    )
    print(
        f"{name:22} {times['ars2']:5.2f} µs a point and step, {times['ars2'] / times['rk4']:4.1f} steps of rk4,"
        f" {iterations(runs[0]):4.1f} iterations, {runs[0].bytes_per_point:5.0f} bytes a point"
    )


def costs() -> None:
    compare_with_rk4("moving drop, 128×128", DROP, shaped(128, "quadrilateral"))
    compare_with_rk4("water drop, 128×128", WOBBLE, water_drop(128, 2))
    compare_with_rk4("moving drop, 12×12×12", DROP, shaped(12, "hexahedron"))
    compare_with_rk4("water drop, 12×12×12", WOBBLE, water_drop(12, 3))


def growth() -> None:
    for side in (12, 24, 40):
        result = first_steps(WOBBLE, [*water_drop(side, 3), *IMPLICIT], 3)
        print(
            f"{result.summary['points']:8} points {step_time(result):5.2f} µs a point and step,"
            f" {iterations(result):4.1f} iterations, {result.bytes_per_point:5.0f} bytes a point"
        )


def ranks() -> None:
    """On meshes that need several coarse levels. Traffic is from the difference of two runs, so that the start drops out."""
    for name, overrides in {"128×128": water_drop(128, 2), "16×16×16": water_drop(16, 3)}.items():
        for count in (1, 2, 4):
            short, long = (first_steps(WOBBLE, [*overrides, *IMPLICIT], steps, ranks=count) for steps in (1, 3))
            steps = long.summary["steps"] - short.summary["steps"]
            before, after = (result.summary.get("communication") or {} for result in (short, long))
            traffic = [f"{(after[key] - before[key]) / steps:.0f} {key}" for key in after if key != "ranks"]
            megabytes = long.bytes_per_point * long.summary["points"] / 1e6
            print(f"{name:9} {count} ranks {iterations(long):4.1f} iterations a step, {megabytes:4.0f} MB", *traffic)


if __name__ == "__main__":
    studies = {study.__name__: study for study in (costs, growth, ranks)}
    for chosen in sys.argv[1:] or studies:
        studies[chosen]()
