"""What a gradient costs, in forward runs, with an installed `meniscus`: python benches/adjoint.py"""

import json
import subprocess
import tempfile
from functools import partial
from pathlib import Path
from typing import Any

from harness import PROGRAM, best_of, run

FEW = ["interface.gamma", "interface.epsilon"]
FLUIDS = [f"fluid{fluid}.{key}" for fluid in (1, 2) for key in ("density", "viscosity", "gamma")]
MANY = [*FEW, *FLUIDS, "constants.R", "constants.sigma", "physics.gravity.0", "physics.gravity.1"]
# Each with its scheme, its end, and the numbers that a point holds for a step.
CASES = [("rising-bubble", "ssp4", 0.05, 7), ("viscous-drop", "ark3", 0.02, 35), ("rising-bubble", "ars2", 0.4, 28)]


def gradient(case: str, overrides: list[str]) -> Any:
    command = [PROGRAM, "gradient", case, "--json", "--quiet", "--threads", "1"]
    return json.loads(subprocess.check_output(command + [f"--set={change}" for change in overrides]))


def seconds(case: str, overrides: list[str]) -> float:
    if any(change.startswith("calibrate") for change in overrides):
        return float(gradient(case, overrides)["wall_seconds"])
    return run(case, overrides).seconds


def main() -> None:
    for case, scheme, end, numbers in CASES:
        with tempfile.TemporaryDirectory() as folder:
            rows = Path(folder, "rows.csv")
            rows.write_text("".join(f"{end * row / 10} 0.6\n" for row in range(1, 10)))
            data = f"data=[{{ file = '{rows}', columns = {{ t = 1, centroid_y = 2 }} }}]"
            plain = [
                f"time={{ end = {end}, scheme = '{scheme}' }}",
                "solver.tolerance=1e-6",
                "output={ series_every = 0, fields_every = 0 }",
                data,
            ]
            summary = run(case, plain).summary
            whole = 8 * numbers * summary["points"] * summary["steps"]
            rivals = {
                "forward": plain,
                "2 parameters": [*plain, f"calibrate={{ parameters = {FEW}, memory = {2 * whole} }}"],
                "12 parameters": [*plain, f"calibrate={{ parameters = {MANY}, memory = {2 * whole} }}"],
                "12, in a twentieth": [*plain, f"calibrate={{ parameters = {MANY}, memory = {whole / 20} }}"],
            }
            times = best_of({name: partial(seconds, case, overrides) for name, overrides in rivals.items()})
        forward = times.pop("forward")
        costs = ", ".join(f"{name}: {time / forward:.2f}" for name, time in times.items())
        print(f"{case}, {summary['steps']} steps of {summary['scheme']} in {forward:.2f} s. {costs}")


if __name__ == "__main__":
    main()
