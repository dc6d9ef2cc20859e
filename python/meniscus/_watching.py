"""Shows the progress and the warnings of some work."""

import operator
import sys
import time
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path

from .errors import CaseWarning, InputError

# Whether to show progress, or a function that is given a label and the share that is done.
Progress = bool | Callable[[str, float], object]

BAR_WIDTH = 30
# Seconds before a bar appears and between its redraws, and between lines where no bar can be redrawn.
BEFORE_BAR, BETWEEN_REDRAWS, BETWEEN_LINES = 0.5, 0.1, 10.0


class Meter:
    """Progress on standard error: a bar in a terminal or a notebook, and occasional lines elsewhere."""

    def __init__(self) -> None:
        self.has_bar = "ipykernel" in sys.modules or (sys.stderr is not None and sys.stderr.isatty())
        self.due = time.monotonic() + (BEFORE_BAR if self.has_bar else BETWEEN_LINES)
        self.shown = 0

    def show(self, label: str, done: float) -> None:
        if time.monotonic() < self.due:
            return
        self.due = time.monotonic() + (BETWEEN_REDRAWS if self.has_bar else BETWEEN_LINES)
        line = f"{done:4.0%}  {label}"
        if self.has_bar:
            self.redraw(f"{'█' * round(BAR_WIDTH * done):░<{BAR_WIDTH}} {line}")
        else:
            print(line, file=sys.stderr, flush=True)

    def redraw(self, line: str) -> None:
        """Replaces the bar. An empty line removes it."""
        if line or self.shown:
            print(f"\r{line:{self.shown}}", end="" if line else "\r", file=sys.stderr, flush=True)
            self.shown = len(line)


@contextmanager
def watching(progress: Progress) -> Iterator[Callable[[str, float | None], None]]:
    """A watcher for the extension module, whose bar goes when the work has ended."""
    meter = Meter()

    def watch(text: str, done: float | None) -> None:
        if done is None:
            meter.redraw("")
            warn(text)
        elif callable(progress):
            progress(text, done)
        elif progress:
            meter.show(text, done)

    try:
        yield watch
    finally:
        meter.redraw("")


def warn(text: str) -> None:
    """Gives a warning that points at the user's call."""
    level, frame = 1, sys._getframe()
    while frame.f_back and Path(frame.f_code.co_filename).parent == Path(__file__).parent:
        level, frame = level + 1, frame.f_back
    warnings.warn(text, CaseWarning, stacklevel=level)


def thread_count(threads: int | None) -> int:
    """The number of threads for the extension module, to which zero means all cores."""
    if threads is not None and not 1 <= operator.index(threads) <= 1024:
        raise InputError(f"there cannot be {threads} threads\nhelp: give 1 to 1024, or None for all cores")
    return threads or 0
