"""Writes Python's values as TOML, so that a dict is read and checked as a case file is."""

import json
import os
import re
from collections.abc import Mapping

import numpy as np

from .errors import InputError


def document(content: Mapping[str, object]) -> str:
    """A case file with a line for each key, so that an error can quote the one at fault."""
    sections = {name: item for name, item in content.items() if isinstance(item, Mapping)}
    lines = _pairs({name: item for name, item in content.items() if name not in sections}, "")
    for name, section in sections.items():
        lines += [f"[{_key(name)}]", *_pairs(section, f"{name}.")]
    return "\n".join([*lines, ""])


def overrides(changes: Mapping[str, object] | None) -> list[str]:
    """Each change as the command's `--set` takes it."""
    if not isinstance(changes, Mapping | None):
        raise InputError('the overrides are no dict\nhelp: write them like {"time.end": 2, "mesh.elements": [8, 16]}')
    return [f"{key}={_value(item, key)}" for key, item in (changes or {}).items()]


def _pairs(table: Mapping[str, object], prefix: str) -> list[str]:
    return [f"{_key(name)} = {_value(item, f'{prefix}{name}')}" for name, item in table.items()]


def _key(name: object) -> str:
    return str(name) if re.fullmatch(r"[A-Za-z0-9_-]+", str(name)) else _string(str(name))


def _string(text: str) -> str:
    # TOML escapes what JSON does, and the delete character too.
    return json.dumps(text, ensure_ascii=False).replace("\x7f", "\\u007f")


def _value(item: object, path: str) -> str:
    match item:
        case np.ndarray():
            return _value(item.tolist(), path)
        case bool() | np.bool_():
            return "true" if item else "false"
        case int() | np.integer():
            return str(int(item))
        case float() | np.floating():
            return repr(float(item))
        case str() | os.PathLike():
            return _string(os.fsdecode(item))
        case Mapping():
            return "{ " + ", ".join(_pairs(item, f"{path}.")) + " }"
        case list() | tuple():
            return "[" + ", ".join(_value(part, f"{path}.{index}") for index, part in enumerate(item)) + "]"
    remedy = "leave the key out for its default" if item is None else "give a number, a text, a list or a dict"
    raise InputError(f"{path}: a case cannot hold {item!r}\nhelp: {remedy}")
