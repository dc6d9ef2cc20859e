"""The commands of the program `meniscus`, as functions.

They share these arguments:

- `force` replaces what an earlier call left in the folder, and `resume` goes on from it.
- `threads` is the number of threads, by default all cores. Results do not depend on it.
- `progress` shows a bar on standard error. It may also be a function of a label and of the share that is done, which
  is called up to twenty times a second. An exception in that stops the work, as Ctrl-C does.

Other Python threads run meanwhile. A warning becomes a `CaseWarning`, and an error one of the kinds of `Error`.
"""

import csv
import json
import os
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from . import _core
from ._arrays import Array, pack_all, unpack, unpack_all, unpack_points
from ._watching import Progress, thread_count, watching
from .case import Case, native
from .errors import InputError
from .objective import Objective, Outcome

Folder = str | os.PathLike[str]


@dataclass(frozen=True, eq=False, repr=False)
class Result:
    """A run that has reached its end."""

    summary: dict[str, Any]
    """What `summary.json` holds. Its `final` is the last row of the series."""
    series: dict[str, Array]
    """Each column of `series.csv`. It is NaN where that is empty."""
    folder: Path
    """The folder of the outputs."""

    @property
    def report(self) -> Path:
        """The page to open in a browser."""
        return self.folder / "report.html"

    def __repr__(self) -> str:
        return f"<meniscus.Result of {self.summary['steps']} steps, with the report {self.report}>"


def run(
    case: Case,
    folder: Folder,
    *,
    force: bool = False,
    resume: bool = False,
    threads: int | None = None,
    progress: Progress = True,
) -> Result:
    """Runs a case to its end, and writes its series, fields and report into `folder`.

    A folder that holds another run is refused, unless `force` replaces that or `resume` goes on with it. After Ctrl-C
    or a failure, the folder has the report so far and a checkpoint.
    """
    path = Path(folder).absolute()
    with _task(threads, progress, force, resume) as task:
        summary = _parse(task.run(native(case), path))
    with open(path / "series.csv", newline="", encoding="utf-8") as file:
        columns = zip(*csv.reader(file), strict=True)
        series = {name: np.array([float(cell or "nan") for cell in cells]) for name, *cells in columns}
    return Result(summary, series, path)


def converge(
    case: Case,
    folder: Folder,
    *,
    runs: int = 3,
    ratio: float = 1.5,
    force: bool = False,
    resume: bool = False,
    threads: int | None = None,
    progress: Progress = True,
) -> dict[str, Any]:
    """Runs a case on so many meshes, each `ratio` times as fine as the last, and writes a report into `folder`.

    Returns what `meniscus converge --json` prints. Its `final` has, for each column, the `values` at the end, their
    `order`, the `extrapolated` value and its `uncertainty`.
    """
    if runs < 0:
        raise InputError(f"a study cannot have {runs} runs\nhelp: give 3 or more")
    with _task(threads, progress, force, resume) as task:
        return _parse(task.converge(native(case), Path(folder), runs, ratio))


def gradient(
    case: Case,
    objective: Callable[[Outcome], Objective] | None = None,
    *,
    threads: int | None = None,
    progress: Progress = True,
) -> dict[str, Any]:
    """Computes an objective and its derivatives by the case's `calibrate.parameters`, by the adjoint.

    The objective is the misfit to the case's data, unless `objective` is given. That function is called once, after the
    run, with its `Outcome`.

    Returns what `meniscus gradient --json` prints: the `objective`, and the `gradient` by each parameter's key. It also
    has `initial_state`, the derivative by each unknown at the start, numbered as in `Simulation.jacobian`.
    """

    def judge(
        series: dict[str, bytearray], fields: dict[str, bytearray], points: bytearray, weights: bytearray
    ) -> tuple[float, dict[str, bytes], dict[str, bytes]]:
        outcome = Outcome(
            unpack_all(series), unpack_all(fields), unpack_points(points, case.dimension), unpack(weights)
        )
        row_count, point_count = len(outcome.series["t"]), len(outcome.weights)
        result = objective(outcome) if objective else None
        if not isinstance(result, Objective):
            remedy = "return meniscus.Objective(value, by_series={...}, by_fields={...})"
            raise InputError(f"the objective returned a {type(result).__name__}\nhelp: {remedy}")
        return float(result.value), pack_all(result.by_series, row_count), pack_all(result.by_fields, point_count)

    with _task(threads, progress) as task:
        text, initial_state = task.gradient(native(case), judge if objective else None)
    return _parse(text) | {"initial_state": unpack(initial_state)}


def calibrate(
    case: Case,
    folder: Folder,
    *,
    mesh_bias: bool = False,
    force: bool = False,
    resume: bool = False,
    threads: int | None = None,
    progress: Progress = True,
) -> dict[str, Any]:
    """Fits the case's `calibrate.parameters` to its data, and writes `calibrated.toml` and a report into `folder`.

    Returns what `meniscus calibrate --json` prints, with the fitted `parameters` and their `standard_errors`.
    `mesh_bias` also estimates how far the mesh shifts each.
    """
    with _task(threads, progress, force, resume) as task:
        return _parse(task.calibrate(native(case), Path(folder), mesh_bias))


def stiffness(case: Case, *, threads: int | None = None) -> dict[str, Any]:
    """Measures the spectral radius of each term at the start of a case.

    Returns what `meniscus stiffness --json` prints: each term's `radius`, the `limit` of an explicit step, the stiffness
    `ratio`, and the `scheme` that should be the fastest.
    """
    with _task(threads, False) as task:
        return _parse(task.stiffness(native(case)))


@contextmanager
def _task(threads: int | None, progress: Progress, force: bool = False, resume: bool = False) -> Iterator[_core.Task]:
    with watching(progress) as watcher:
        yield _core.Task(thread_count(threads), watcher, force, resume)


def _parse(text: str) -> dict[str, Any]:
    return dict(json.loads(text))
