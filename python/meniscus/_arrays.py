"""Turns the bytes of the extension module into NumPy arrays, and back."""

from collections.abc import Mapping

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .errors import InputError

Array = NDArray[np.float64]


def unpack(packed: bytearray) -> Array:
    return np.frombuffer(packed, dtype=np.float64)


def unpack_all(packed: Mapping[str, bytearray]) -> dict[str, Array]:
    return {name: unpack(values) for name, values in packed.items()}


def unpack_points(packed: bytearray, dimension: int) -> Array:
    return np.ascontiguousarray(unpack(packed).reshape(-1, 3)[:, :dimension])


def numbers(values: ArrayLike, subject: str) -> Array:
    """A user's array as doubles. `subject` names it in an error."""
    try:
        return np.asarray(values).astype(np.float64, casting="same_kind")
    except (TypeError, ValueError) as cause:
        raise InputError(f"{subject} is no array of real numbers\nhelp: give a NumPy array, or a list") from cause


def pack_all(arrays: Mapping[str, ArrayLike], length: int) -> dict[str, bytes]:
    """Packs a user's arrays. A single number stands for `length` equal ones."""
    packed = {}
    for name, values in arrays.items():
        array = numbers(values, f"the value for `{name}`")
        if array.ndim > 1:
            raise InputError(f"the array for `{name}` has the shape {array.shape}\nhelp: give the shape ({length},)")
        packed[name] = (array if array.ndim else np.full(length, array)).tobytes()
    return packed
