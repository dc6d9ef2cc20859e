"""Finds the viscosity from which a drop is stiff, by the eigenvalues of each term's Jacobian.

An explicit step is at most 2.8 over the largest of them. So viscosity should be implicit once it outruns sound.
"""

import numpy as np
from scipy.sparse.linalg import eigs

import meniscus

TERMS = ["hyperbolic", "regularisation", "viscous"]


def radius(simulation: meniscus.Simulation, term: str) -> float:
    """The size of a term's largest eigenvalue."""
    matrix = simulation.jacobian([term])
    start = np.random.default_rng(1).standard_normal(matrix.shape[0])
    return float(np.abs(eigs(matrix, k=4, v0=start, ncv=60, tol=1e-8, return_eigenvectors=False)).max())


print(f"{'mu':>8}", *(f"{term:>15}" for term in TERMS), f"{'ratio':>10}")
for viscosity in [0.01, 0.1, 1, 10]:
    case = meniscus.Case.built_in("viscous-drop", {"mesh.elements": [8, 8], "constants.mu": viscosity})
    simulation = meniscus.Simulation(case)
    radii = [radius(simulation, term) for term in TERMS]
    print(f"{viscosity:8}", *(f"{value:15.5g}" for value in radii), f"{max(radii[1:]) / radii[0]:10.3g}")
