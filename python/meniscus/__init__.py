"""Compressible two-phase flow by a high-order discontinuous Galerkin method.

    import meniscus

    case = meniscus.Case.built_in("rising-bubble", {"time.end": 0.5})
    result = meniscus.run(case, "out")
    result.series["centroid_y"]

`run`, `converge`, `gradient`, `calibrate` and `stiffness` do what the commands of those names do, to the same bits.
A `Simulation` steps without files, and lets you read and set its fields.
"""

from ._core import VERSION as _VERSION
from .case import Case, built_in_cases
from .commands import Result, calibrate, converge, gradient, run, stiffness
from .errors import CaseWarning, ComputationError, Error, InputError, OutputError
from .objective import Objective, Outcome
from .simulation import Simulation

__version__ = _VERSION

__all__ = [
    "Case",
    "CaseWarning",
    "ComputationError",
    "Error",
    "InputError",
    "Objective",
    "Outcome",
    "OutputError",
    "Result",
    "Simulation",
    "built_in_cases",
    "calibrate",
    "converge",
    "gradient",
    "run",
    "stiffness",
]
