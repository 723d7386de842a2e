"""A solved problem, and all that follows from it without solving again."""

import os

import numpy as np
from numpy.typing import ArrayLike

from isobem import _native
from isobem._arrays import Complexes, Reals, complexes, vectors
from isobem._geometry import Surface


class Solution:
    """From `Problem.solve` or `load`. Arrays of points have the shape (..., 3)."""

    def __init__(self, native: _native.Solution) -> None:
        self._native = native

    def __repr__(self) -> str:
        return f"<Solution: dofs={self.dofs}, error_estimate={self.error_estimate}>"

    def evaluate(self, points: ArrayLike) -> Complexes:
        """The total field; NaN on the side of the surface that has none."""
        x = vectors("points", points)
        return complexes(self._native.evaluate(x.ravel(), False), x.shape[:-1])

    def gradient(self, points: ArrayLike) -> Complexes:
        """The total field's gradient, likewise; NaN also on a sharp edge."""
        x = vectors("points", points)
        return complexes(self._native.evaluate(x.ravel(), True), x.shape)

    def error_estimates(self, points: ArrayLike) -> Reals | None:
        """The absolute error of the field at each point; None at a fixed level."""
        x = vectors("points", points)
        found = self._native.error_estimates(x.ravel())
        return None if found is None else np.frombuffer(found).reshape(x.shape[:-1])

    def far_field(self, directions: ArrayLike) -> Complexes:
        """F, where the scattered field is F exp(iκr)/r far away."""
        d = vectors("directions", directions)
        return complexes(self._native.far_field(d.ravel()), d.shape[:-1])

    def radiated_power(self) -> float | None:
        """In watts; None unless the domain is exterior and the wavenumber real."""
        return self._native.radiated_power()

    def save(self, path: str | os.PathLike[str]) -> None:
        """Writes one file that holds the geometry too."""
        self._native.save(path)

    @property
    def surface(self) -> Surface:
        """The surface that it was solved on."""
        return Surface(self._native.surface())

    @property
    def wavenumber(self) -> complex | None:
        """None for Laplace's equation."""
        return self._native.wavenumber()

    @property
    def error_estimate(self) -> float | None:
        """The relative error of what the solve watched; None at a fixed level."""
        return self._native.error_estimate()

    @property
    def converged(self) -> bool:
        """Whether the tolerance was met."""
        return self._native.converged()

    @property
    def dofs(self) -> int:
        """The number of unknowns; after `load`, that of the splines."""
        return self._native.counts()[0]

    @property
    def iterations(self) -> int:
        """Those of the linear solver; 0 after a direct solve or `load`."""
        return self._native.counts()[1]


def load(path: str | os.PathLike[str]) -> Solution:
    """Reads a solution that `Solution.save` or the program wrote."""
    return Solution(_native.Solution.load(path))


def target_strength(far_field: ArrayLike) -> Reals:
    """20 log₁₀ |F|, in dB above 1 m, for a wave of amplitude one."""
    level: Reals = 20 * np.log10(np.abs(far_field))
    return level


def sound_pressure_level(pressure: ArrayLike) -> Reals:
    """That of a pressure amplitude, in dB above an effective pressure of 20 µPa."""
    return target_strength(np.abs(pressure) / (np.sqrt(2) * 20e-6))
