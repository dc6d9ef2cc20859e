"""Fits a drop's surface tension and viscosity with SciPy, by a loss that shrugs off a faulty measurement.

`meniscus.calibrate` would take least squares. Here the objective is our own, and the adjoint gives its gradient.
"""

import numpy as np
from numpy.typing import NDArray
from scipy.optimize import minimize

import meniscus

Array = NDArray[np.float64]

KEYS = ["physics.surface_tension", "constants.mu"]
FLUID = {"density": 1, "viscosity": "mu", "sound_speed": 20}
# A quarter of an oval drop, which rounds off.
CASE = meniscus.Case.from_dict(
    {
        "constants": {"mu": 2},
        "mesh": {"max": [0.5, 0.5], "elements": [4, 4]},
        "fluid1": FLUID,
        "fluid2": FLUID,
        "physics": {"surface_tension": 1},
        "interface": {"gamma": 0.5, "reinitialise_every": 0},
        "initial": {"distance": "0.25*(1 + 0.1*cos(2*atan2(y, x))) - hypot(x, y)", "balance": True},
        "boundary": {"default": {"type": "slip"}},
        "time": {"end": 0.4},
        "output": {"series_every": 0.02},
        "probe": [{"name": "inside", "at": [0.05, 0.05]}],
        "calibrate": {"parameters": KEYS},
    }
)
# The measured columns, with the error of each.
ERRORS = {"centroid_x": 1e-4, "inside_pressure": 0.02}


def measure() -> dict[str, Array]:
    """Stands in for an experiment: the case's own run, with one reading that is far off."""
    simulation, rows = meniscus.Simulation(CASE), []
    for time in np.linspace(0, 0.4, 21):
        simulation.advance_to(time)
        rows.append(simulation.observe())
    rows[12]["inside_pressure"] += 5
    return {column: np.array([row[column] for row in rows]) for column in ERRORS}


MEASURED = measure()


def loss(outcome: meniscus.Outcome) -> meniscus.Objective:
    """Σ √(1 + r²) over the residuals r. It is quadratic for small ones, and only linear for large ones."""
    residuals = {column: (outcome.series[column] - MEASURED[column]) / error for column, error in ERRORS.items()}
    value = sum(np.hypot(1, r).sum() for r in residuals.values())
    slopes = {column: r / np.hypot(1, r) / ERRORS[column] for column, r in residuals.items()}
    return meniscus.Objective(value, by_series=slopes)


def evaluate(logarithms: Array) -> tuple[float, Array]:
    """The loss and its gradient. Logarithms keep the parameters positive, and their steps alike."""
    values = np.exp(logarithms)
    result = meniscus.gradient(CASE.with_overrides(dict(zip(KEYS, values, strict=True))), loss)
    return result["objective"], values * [result["gradient"][key] for key in KEYS]


fit = minimize(evaluate, np.log([2.0, 1.0]), jac=True, method="L-BFGS-B", bounds=[(-1.5, 1.5)] * 2, tol=1e-5)
print(f"After {fit.nfev} gradients:")
for key, value in zip(KEYS, np.exp(fit.x), strict=True):
    print(f"{key} = {value:.4f}")
