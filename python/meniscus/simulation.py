"""A run in memory."""

import json
import math
from collections.abc import Iterable, Mapping
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from . import _core
from ._arrays import Array, numbers, pack_all, unpack, unpack_all, unpack_points
from ._watching import Progress, thread_count, warn, watching
from .case import Case, native
from .errors import InputError

if TYPE_CHECKING:
    from scipy.sparse import csr_array


class Simulation:
    """A run that you steer, without files. It starts at the initial state of a case.

    It computes on so many `threads`, by default on all cores. Results do not depend on their number.
    """

    def __init__(self, case: Case, *, threads: int | None = None) -> None:
        self._idle: _core.Simulation | None = _core.Simulation(native(case), thread_count(threads))
        self._case = case
        for warning in self._native.warnings():
            warn(warning)

    @property
    def _native(self) -> _core.Simulation:
        if self._idle is None:
            remedy = "to look at it on the way, call `advance_to` with one time after another"
            raise InputError(f"the simulation is advancing\nhelp: {remedy}")
        return self._idle

    @property
    def time(self) -> float:
        """The time of the current state."""
        return self._native.time()

    def advance_to(self, time: float, *, progress: Progress = True) -> None:
        """Steps until exactly `time`, which may lie beyond the case's end.

        After Ctrl-C or an error, the state is that after the last good step. `progress` is as for `meniscus.run`.
        Neither that nor another thread can use the simulation meanwhile.
        """
        advancing = self._native
        try:
            self._idle = None
            with watching(progress) as watcher:
                advancing.advance_to(time, watcher)
        finally:
            self._idle = advancing

    def observe(self) -> dict[str, float]:
        """Measures the current state: one row of the series. A column that is empty is NaN."""
        return {name: math.nan if value is None else value for name, value in self.summary()["final"].items()}

    def summary(self) -> dict[str, Any]:
        """The work done so far, by the keys of `summary.json`."""
        return dict(json.loads(self._native.summary()))

    @cached_property
    def points(self) -> Array:
        """The solution points, one in each row, element by element."""
        return _read_only(unpack_points(self._native.points(), self._case.dimension))

    @cached_property
    def weights(self) -> Array:
        """The quadrature weight of each of the `points`, so that `weights @ f` is the integral of f."""
        return _read_only(unpack(self._native.weights()))

    def fields(self) -> dict[str, Array]:
        """A copy of the fields at the `points`.

        They are `phi`, `psi`, `velocity_x` and so on, and, unless the velocity is prescribed, `density` and `pressure`.
        """
        return unpack_all(self._native.fields())

    def set_fields(self, fields: Mapping[str, ArrayLike]) -> None:
        """Replaces some of the `fields`, each by a value for every point or by one for all.

        An array that equals the present field counts as not given. If only one of `phi` and `psi` is given, the other
        follows from it by the interface's profile. Each fluid keeps its own density, unless `density` scales both.
        Adaptive steps then begin short again. After an error the state is as it was.
        """
        self._native.set_fields(pack_all(fields, len(self.points)))

    def sample(self, points: ArrayLike) -> dict[str, Array]:
        """The `fields` at any points, from the elements' polynomials. They are NaN outside the mesh.

        The last axis of `points` has the coordinates, and the results have the shape of its other axes.
        """
        places, dimension = numbers(points, "`points`"), self._case.dimension
        if places.shape[-1:] != (dimension,):
            raise InputError(f"`points` has the shape {places.shape}\nhelp: give the shape (n, {dimension})")
        padded = np.pad(places.reshape(-1, dimension), [(0, 0), (0, 3 - dimension)])
        samples = unpack_all(self._native.sample(padded.tobytes()))
        return {name: values.reshape(places.shape[:-1]) for name, values in samples.items()}

    def jacobian(self, terms: Iterable[str] = ("hyperbolic", "regularisation", "viscous")) -> "csr_array[Any]":
        """The exact J of `dq/dt = J q`, for small changes q of the current state under the sum of some terms.

        Beside the three that make up the equations, there are the parts of the first: `sound`, `advection` and
        `capillarity`. Unknowns are numbered element by element, within an element field by field, and within a field
        node by node. The fields are φ, ψ, the momentum, the energy and the two partial densities, or only the first
        two where the velocity is prescribed.
        """
        # SciPy takes long to import, and the command does not need it.
        from scipy.sparse import csr_array

        entries, *positions = self._native.jacobian([terms] if isinstance(terms, str) else list(terms))
        columns, starts = (np.frombuffer(packed, dtype=np.intp) for packed in positions)
        matrix = csr_array((unpack(entries), columns, starts), shape=(len(starts) - 1, len(starts) - 1))
        matrix.eliminate_zeros()
        return matrix

    def __repr__(self) -> str:
        return f"<meniscus.Simulation of {self._case.title!r} at t = {self.time:g}>"


def _read_only(array: Array) -> Array:
    array.flags.writeable = False
    return array
