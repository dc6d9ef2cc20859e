"""What implicit sound gains, with an installed `meniscus`: python benches/sound.py [gains iterations choices costs]"""

import sys
from pathlib import Path

from harness import NO_OUTPUTS, first_steps, run

WOBBLE = str(Path(__file__).with_name("wobble.toml"))
WATER = ["fluid1.material=water", "constants={ R = 1e-3, amplitude = 0.05, sigma = 0.072 }", "mesh.elements=[10, 10]"]
INCOMPRESSIBLE = ["fluid1.incompressible=true", "fluid2.incompressible=true"]
NO_FIELDS = ["output.fields_every=0"]

# The splittings that `auto` chooses among.
EXPLICIT_SOUND = {
    "rk4": ["time.scheme=rk4"],
    "ark3 viscosity": ["time.scheme=ark3", "time.implicit=[viscosity]"],
    "ark3 regularisation": ["time.scheme=ark3", "time.implicit=[regularisation]"],
    "ark3 both": ["time.scheme=ark3", "time.implicit=[viscosity, regularisation]"],
}
IMPLICIT_SOUND = {
    "ars2": ["time.scheme=ars2"],
    "ars2 surface tension": ["time.implicit=[surface_tension, viscosity, regularisation]"],
}

# Each name has a case, its overrides and its end.
REAL_FLUIDS = {
    "glycerol drop": (WOBBLE, [], 0.05),
    "water drop": (WOBBLE, WATER, 0.02),
    "sloshing": ("sloshing", [], 1.9),
    "dam-break": ("dam-break", [], 0.2),
}
ENDS = {"rising-bubble": 3, "rising-bubble-2": 3, "rayleigh-taylor": 3, "resting-drop": 2, "capillary-wave": 2.2}
ENDS |= {"viscous-drop": 1, "water-droplet": 0.2, "constriction": 1.6, "rising-bubble-3d": 0.3}
ALL_CASES: dict[str, tuple[str, list[str], float]] = REAL_FLUIDS | {name: (name, [], end) for name, end in ENDS.items()}


def projected_seconds(case: str, overrides: list[str], end: float) -> float:
    """With explicit sound the steps hardly change during a run, so its first ones tell its time."""
    start = first_steps(case, overrides, 200)
    return float(start.seconds * end / start.summary["final"]["t"])


def gains() -> None:
    for name, (case, overrides, end) in ALL_CASES.items():
        auto = run(case, [*overrides, *NO_FIELDS, f"time.end={end}"])
        explicit = projected_seconds(case, [*overrides, *EXPLICIT_SOUND["rk4"]], end)
        print(
            f"{name:18} {auto.summary['steps']:5} steps {auto.seconds:6.2f} s, {explicit / auto.seconds:7.1f} times as fast as rk4"
        )


def choices() -> None:
    """The time of each splitting, over that of `auto`."""
    for name, (case, overrides, end) in ALL_CASES.items():
        whole = [*overrides, *NO_FIELDS, f"time.end={end}"]
        auto = run(case, whole).seconds
        times = {name: run(case, [*whole, *choice]).seconds for name, choice in IMPLICIT_SOUND.items()}
        times |= {
            name: projected_seconds(case, [*overrides, *EXPLICIT_SOUND[name]], end)
            for name in ("rk4", "ark3 viscosity")
        }
        print(f"{name:18}", *(f"{name} {seconds / auto:.2f}," for name, seconds in times.items()))


def iterations() -> None:
    """Of each solve to 1e-6, in a first step at about the capillary limit."""
    fluids = {
        "water": ["fluid1.material=water"],
        "slow sound": [
            "fluid1={ material = 'water', sound_speed = 5 }",
            "fluid2={ material = 'air', sound_speed = 5 }",
        ],
        "incompressible": ["fluid1.material=water", *INCOMPRESSIBLE],
        "glycerol": [],
    }
    for name, overrides in fluids.items():
        for side in (16, 128):
            counts = []
            for degree in (2, 3, 4, 5):
                step = 1e-5 * (40 / (side * (degree + 1))) ** (1 if name == "glycerol" else 1.5)
                mesh = [f"mesh.elements=[{side}, {side}]", f"discretisation.degree={degree}"]
                time = [f"time={{ scheme = 'ars2', step = {step}, end = {step} }}", "solver.tolerance=1e-6"]
                summary = run(WOBBLE, [*overrides, *mesh, *time, *NO_OUTPUTS]).summary
                counts.append(f"{summary['krylov_iterations'] / 2:5.1f}")
            print(f"{name:15} {side:3}×{side:<3} iterations a stage from degree 2 on:", *counts)


def costs() -> None:
    """The cost of a step in steps of rk4, beside its Krylov iterations. The weights of `auto` are fitted to these."""
    for name, (case, overrides, _) in ALL_CASES.items():
        runs = {
            name: first_steps(case, [*overrides, *choice], 60)
            for name, choice in (EXPLICIT_SOUND | IMPLICIT_SOUND).items()
        }
        tries = {name: result.summary["steps"] + result.summary["rejected_steps"] for name, result in runs.items()}
        unit = runs["rk4"].seconds / tries["rk4"]
        for scheme, result in runs.items():
            cost, count = result.seconds / tries[scheme] / unit, result.summary["krylov_iterations"] / tries[scheme]
            print(f"{name:18} {scheme:22} cost {cost:5.1f}, {count:5.1f} iterations")


if __name__ == "__main__":
    studies = {study.__name__: study for study in (gains, iterations, choices, costs)}
    for chosen in sys.argv[1:] or studies:
        studies[chosen]()
