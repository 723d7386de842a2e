"""A solved problem, and all that follows from it without solving again."""

import os

import numpy as np
from numpy.typing import ArrayLike

from isobem import _native
from isobem._arrays import Complexes, Reals, complexes, vectors
from isobem._errors import InputError
from isobem._geometry import Surface
from isobem._results import Conductor, Directivity, PeakField, conductor_names, peak_field, sound_pressure_level


class Solution:
    """From `Problem.solve` or `load`. Arrays of points have the shape (..., 3)."""

    def __init__(self, native: _native.Solution, problem: _native.Problem | None = None) -> None:
        self._native = native
        self._problem = problem

    def __repr__(self) -> str:
        return f"<Solution: dofs={self.dofs}, error_estimate={self.error_estimate}>"

    def evaluate(self, points: ArrayLike) -> Complexes:
        """The total field; NaN on the side of the surface that has none."""
        x = vectors("points", points)
        return complexes(self._native.evaluate(x.ravel(), False), x.shape[:-1])

    def scattered(self, points: ArrayLike) -> Complexes:
        """The total field less the incident one, likewise."""
        x = vectors("points", points)
        return self.evaluate(x) - complexes(self._native.incident(x.ravel()), x.shape[:-1])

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

    def level(self, pressure: ArrayLike) -> Reals:
        """In dB above `reference_pressure`. That of a far field is the level at 1 m."""
        return sound_pressure_level(pressure, self.reference_pressure)

    def directivity(self) -> Directivity | None:
        """Of the radiated or scattered field; None unless it carries power away."""
        if (found := self._native.directivity()) is None:
            return None
        index, direction, index_of_one = found
        return Directivity(index, np.array(direction), index_of_one)

    def radiation_impedance(self) -> complex | None:
        """∫ u v̄ over the moving faces, divided by the mean of |v|² there, in N·s/m.

        A mass has a negative imaginary part. None if nothing moves, or with an incident field.
        """
        return self._conditions().radiation_impedance(self._native)

    def conductors(self) -> list[Conductor]:
        """The bodies with one constant potential, in an exterior Laplace problem."""
        names, found = conductor_names(self._native.surface()), self._conditions().conductors(self._native)
        return [
            Conductor(names[body - 1], tuple(bodies), potential, charge) for body, bodies, potential, charge in found
        ]

    def peak_field(self) -> PeakField | None:
        """The strongest field on the `conductors`; None if they bear no charge."""
        return peak_field(self._native, [body for body, *_ in self._conditions().conductors(self._native)])

    def dipole_moment(self) -> Reals | None:
        """About the origin, in C·m; None unless it is an exterior Laplace problem."""
        moment = self._native.dipole_moment()
        return None if moment is None else np.array(moment)

    def _conditions(self) -> _native.Problem:
        if self._problem is None:
            raise InputError("a saved solution holds no boundary conditions; ask the one that `solve` returns")
        return self._problem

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
    def reference_pressure(self) -> float:
        """What levels refer to, in Pa: 1e-6 in a liquid, and 20e-6 in a gas."""
        return self._native.reference_pressure()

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
