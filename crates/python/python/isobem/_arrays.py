"""Checks of users' arrays, and their passage to and from the native module."""

from collections.abc import Callable
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

from isobem._errors import InputError

Reals: TypeAlias = NDArray[np.float64]
Complexes: TypeAlias = NDArray[np.complex128]
Data: TypeAlias = complex | Callable[[Reals, Reals], ArrayLike]
"""A number, or a function of positions and normals, each of shape (count, 3)."""


def reals(name: str, values: ArrayLike) -> Reals:
    """An aligned array of doubles. NumPy alone would drop an imaginary part."""
    if np.iscomplexobj(values):
        raise InputError(f"`{name}` must be real")
    return np.require(values, np.float64, ["C", "A", "E"])


def vectors(name: str, values: ArrayLike) -> Reals:
    """An array whose last axis is x, y, z."""
    array = reals(name, values)
    if array.shape == (0,):
        return array.reshape(0, 3)
    if array.shape[-1:] != (3,):
        raise InputError(f"`{name}` must have the shape (..., 3), not {array.shape}")
    return array


def vector(name: str, values: ArrayLike) -> Reals:
    """Exactly three numbers."""
    array = reals(name, values)
    if array.shape != (3,):
        raise InputError(f"`{name}` must be three numbers")
    return array


def flat(values: ArrayLike) -> Reals:
    """Complex numbers as pairs of doubles."""
    return np.array(values, np.complex128).ravel().view(np.float64)


def complexes(data: bytearray, shape: tuple[int, ...]) -> Complexes:
    """Adopts a native result."""
    return np.frombuffer(data, np.complex128).reshape(shape)


def batched(data: Data) -> Callable[[bytearray], Reals]:
    """The data as a function that the native module can call."""

    def call(rows: bytearray) -> Reals:
        table = np.frombuffer(rows).reshape(-1, 6)
        result: Any = data(table[:, :3], table[:, 3:]) if callable(data) else data
        values = np.asarray(result)
        if values.dtype.kind not in "biufc" or values.shape not in {(), (len(table),)}:
            raise InputError(
                f"boundary data must give a number for each of {len(table)} points, "
                f"not an array of shape {values.shape} and type {values.dtype}"
            )
        return flat(np.broadcast_to(values, len(table)))

    return call
