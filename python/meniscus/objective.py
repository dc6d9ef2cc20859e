"""An objective of the user's own, for `meniscus.gradient`."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from numpy.typing import ArrayLike

from ._arrays import Array


@dataclass(frozen=True, eq=False)
class Outcome:
    """What a run gives an objective to judge."""

    series: dict[str, Array]
    """Each column of the series, with a value for each row. It is NaN where the column is empty."""
    fields: dict[str, Array]
    """The fields at the end, as `Simulation.fields` has them."""
    points: Array
    """The solution points, one in each row."""
    weights: Array
    """Their quadrature weights, so that `weights @ f` is the integral of f."""


@dataclass(frozen=True, eq=False)
class Objective:
    """The value J of an objective, and its derivatives by the arrays of an `Outcome` that it reads."""

    value: float
    """J itself."""
    by_series: Mapping[str, ArrayLike] = field(default_factory=dict)
    """∂J/∂c for some columns c, with a value for each row. Only columns that can be fitted have a derivative."""
    by_fields: Mapping[str, ArrayLike] = field(default_factory=dict)
    """∂J/∂f for some fields f, with a value for each point."""
