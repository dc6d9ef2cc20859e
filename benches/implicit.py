"""What IMEX gains while sound is explicit, with an installed `meniscus`: python benches/implicit.py [gains iterations sizes]"""

import sys

from harness import Run, run

QUIET = ["output={ series_every = 0, fields_every = 0 }"]


def seconds_per_time(case: str, end: float, overrides: list[str]) -> float:
    return run(case, [*QUIET, f"time.end={end}", *overrides]).seconds / end


def gains() -> None:
    """RK4's cost does not change with time, so a short stretch of it is enough."""
    for mu in (0.3, 1, 10, 100):
        implicit = seconds_per_time(
            "viscous-drop", 0.25, [f"constants.mu={mu}", "time.scheme=ark3", "time.implicit=[viscosity]"]
        )
        explicit = seconds_per_time("viscous-drop", 0.03 / mu, [f"constants.mu={mu}", "time.scheme=rk4"])
        print(f"viscous drop, mu = {mu:<4} IMEX is {explicit / implicit:5.1f} times as fast")
    for gamma in (10, 100):
        vortex = ["mesh.elements=[16, 16]", f"interface.gamma={gamma}"]
        implicit = seconds_per_time("vortex", 1, [*vortex, "time.scheme=ark3", "time.implicit=[regularisation]"])
        explicit = seconds_per_time("vortex", 10 / gamma, [*vortex, "time.scheme=rk4"])
        print(f"vortex, gamma = {gamma:<7} IMEX is {explicit / implicit:5.1f} times as fast")


def stiff_steps(side: int, degree: int, steps: int, overrides: list[str]) -> Run:
    """From rest, near the acoustic limit, at a stiffness ratio near 1e4."""
    step = 0.07 / (side * (degree + 1) * (degree + 2))
    time = f"time={{ scheme = 'ark3', implicit = ['viscosity'], step = {step}, end = {steps * step} }}"
    mu = 1.3e5 / (side * (degree + 1) ** 2)
    mesh = [f"mesh.elements=[{side}, {side}]", f"discretisation.degree={degree}"]
    return run("viscous-drop", [*QUIET, *mesh, time, f"constants.mu={mu}", *overrides])


def iterations() -> None:
    unlike = ["fluid1.viscosity=mu/1000", "fluid1.density=1e-3"]
    solid = ["mesh={ max = [1, 1, 1], elements = [8, 8, 8] }", "boundary.default.type=wall"]
    triangles = ["mesh.shape=triangle", "fluid1.sound_speed=10", "fluid2.sound_speed=10"]
    cases = [
        ("16×16", 16, []),
        ("128×128", 128, []),
        ("16×16, ratios 1000", 16, unlike),
        ("128×128, ratios 1000", 128, unlike),
    ]
    for name, side, overrides in [*cases, ("triangles", 16, triangles), ("8×8×8", 16, solid)]:
        degrees = (2, 3) if overrides is solid else (2, 3, 4, 5)
        summaries = [stiff_steps(side, degree, 1, overrides).summary for degree in degrees]
        counts = [f"{summary['krylov_iterations'] / summary['newton_iterations']:5.1f}" for summary in summaries]
        print(f"{name:22} iterations a solve from degree 2 on:", *counts)


def sizes() -> None:
    for side in (40, 128):
        result = stiff_steps(side, 3, 12, ["time.implicit=[viscosity, regularisation]"])
        cost = 1e6 * result.seconds / result.summary["steps"] / result.summary["points"]
        print(
            f"{result.summary['points']:7} points {cost:5.2f} µs a point and step {result.bytes_per_point:5.0f} bytes a point"
        )


if __name__ == "__main__":
    studies = {study.__name__: study for study in (gains, iterations, sizes)}
    for chosen in sys.argv[1:] or studies:
        studies[chosen]()
