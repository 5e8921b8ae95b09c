"""Turns the caller's arguments into what the native module takes."""

import os
from collections.abc import Iterable, Mapping
from typing import TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

StrPath: TypeAlias = str | os.PathLike[str]
Floats: TypeAlias = NDArray[np.float64]
Stamps: TypeAlias = NDArray[np.int64]
Names: TypeAlias = str | Iterable[str]


def flags(**options: object) -> list[str]:
    """The command's options of the same names. `None` and `False` leave one out, and a collection repeats it."""
    words = []
    for name, value in options.items():
        flag = "--" + name.rstrip("_").replace("_", "-")
        if isinstance(value, bool | np.bool_):
            words += [flag] if value else []
        elif isinstance(value, str | os.PathLike):
            words.append(f"{flag}={os.fspath(value)}")
        elif isinstance(value, Mapping):
            raise TypeError(f"{name} cannot be a mapping; give a file's path for `rig` or `config`")
        elif isinstance(value, Iterable):
            words += [f"{flag}={item}" for item in value]
        elif value is not None:
            words.append(f"{flag}={value}")
    return words


def stamps(values: ArrayLike) -> Stamps:
    """One stamp or many, as a vector. Floats are refused, since they are nearly always seconds."""
    array = np.atleast_1d(values)
    if array.size and array.dtype.kind not in "iu":
        raise TypeError(f"stamps must be integer nanoseconds, not {array.dtype}")
    if array.ndim != 1:
        raise ValueError(f"stamps must be a vector, not of shape {array.shape}")
    return array.astype(np.int64)


def floats(name: str, values: ArrayLike, count: int, *width: int) -> Floats:
    """A copy with `count` rows. A single row may lack its axis."""
    array, shape = np.array(values, dtype=np.float64), (count, *width)
    if array.shape != shape and not (count == 1 and array.shape == width) and not count == array.size == 0:
        raise ValueError(f"{name} must have the shape {shape}, not {array.shape}")
    return array.reshape(shape)


def pose(matrix: ArrayLike | None) -> list[float]:
    """A 4×4 matrix row by row; the identity for `None`."""
    array = np.eye(4) if matrix is None else np.asarray(matrix, dtype=np.float64)
    if array.shape != (4, 4):
        raise ValueError(f"a pose must have the shape (4, 4), not {array.shape}")
    return list(array.ravel())
