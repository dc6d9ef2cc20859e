"""A problem to solve."""

import os
import tomllib
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

from . import _core, _toml
from .errors import InputError

Overrides = Mapping[str, object] | None


def built_in_cases() -> dict[str, str]:
    """The title of each case that `Case.built_in` knows, by its name."""
    return dict(_core.built_in_cases())


class Case:
    """A validated problem, with the keys of a case file. It cannot be changed; `with_overrides` makes another.

    Each way to make one takes `overrides`, by dotted keys: `{"time.end": 2, "mesh.elements": [8, 16]}`. A formula is
    a text. A case that makes no sense raises `InputError`.
    """

    def __init__(self, native: _core.Case, built_in: tuple[str, list[str]] | None = None) -> None:
        """Not for users, who have `built_in`, `from_file`, `from_toml` and `from_dict`."""
        if not isinstance(native, _core.Case):
            raise TypeError("make a case with Case.built_in, Case.from_file, Case.from_toml or Case.from_dict")
        self._native = native
        # The name and the overrides of a built-in case, whose text alone would lack its mesh and its data.
        self._built_in = built_in

    @classmethod
    def built_in(cls, name: str, overrides: Overrides = None) -> "Case":
        """One of the `built_in_cases`."""
        return _built_in(name, _toml.overrides(overrides))

    @classmethod
    def from_file(cls, path: str | os.PathLike[str], overrides: Overrides = None) -> "Case":
        """Reads a case file. The paths in it are relative to that file."""
        return cls(_core.Case.from_file(Path(path), _toml.overrides(overrides)))

    @classmethod
    def from_toml(cls, text: str, overrides: Overrides = None) -> "Case":
        """Reads the text of a case file. The paths in it are relative to the working directory."""
        return cls(_core.Case.from_toml(text, _toml.overrides(overrides)))

    @classmethod
    def from_dict(cls, content: Mapping[str, object], overrides: Overrides = None) -> "Case":
        """Reads the sections of a case file as nested dicts. Values may be NumPy's numbers and arrays, and paths."""
        return cls.from_toml(_toml.document(content), overrides)

    def with_overrides(self, overrides: Overrides) -> "Case":
        """This case with some more changes."""
        changes = _toml.overrides(overrides)
        built_in = self._built_in and (self._built_in[0], self._built_in[1] + changes)
        return Case(self._native.with_overrides(changes), built_in)

    @property
    def title(self) -> str:
        """The heading of its reports."""
        return self._native.title()

    @property
    def dimension(self) -> int:
        """The number of coordinates of a point: 3, or 2 in a plane or axisymmetric case."""
        return self._native.dimension()

    def to_toml(self) -> str:
        """The text of a case file, with the overrides, and with full paths to any files on the disk.

        It lacks the mesh or the data that a built-in case comes with. `meniscus new` writes those.
        """
        return self._native.text()

    def to_dict(self) -> dict[str, Any]:
        """The same, as `from_dict` takes it."""
        return tomllib.loads(self.to_toml())

    def __repr__(self) -> str:
        return f"<meniscus.Case {self.title!r}>"

    def __reduce__(self) -> tuple[Callable[..., "Case"], tuple[object, ...]]:
        """Lets a case be sent to other processes."""
        if self._built_in:
            return _built_in, self._built_in
        return Case.from_toml, (self.to_toml(), {"title": self.title})


def _built_in(name: str, changes: list[str]) -> Case:
    return Case(_core.Case.built_in(name, changes), (name, changes))


def native(case: Case) -> _core.Case:
    """The extension module's case within a user's argument."""
    if not isinstance(case, Case):
        remedy = "make one with Case.built_in, Case.from_file, Case.from_toml or Case.from_dict"
        raise InputError(f"a {type(case).__name__} is no case\nhelp: {remedy}")
    return case._native
