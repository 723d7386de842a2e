"""Problems as users state them."""

import math
import warnings
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Literal, TypedDict, TypeVar, Unpack

import numpy as np
from numpy.typing import ArrayLike

from isobem import _native
from isobem._arrays import Complexes, Reals, complexes, vectors
from isobem._conditions import Condition, Incident
from isobem._errors import AccuracyWarning, ConvergenceError, InputError
from isobem._geometry import Surface
from isobem._media import Material, Plane, media
from isobem._results import PeakField, conductor_names, peak_field
from isobem._selection import resolved
from isobem._solution import Solution

_Result = TypeVar("_Result")


class Numerics(TypedDict, total=False):
    """The keyword arguments of every solve, as in a case file's [numerics]."""

    tolerance: float
    degree: int | None
    level: int | None
    storage: Literal["auto", "dense", "h2"]
    compression: Literal["skeleton", "interpolation"]
    formulation: Literal["auto", "single-layer"]
    solver: Literal["auto", "direct", "iterative"]
    preconditioner: Literal["fast-diagonalisation", "jacobi"]
    max_iterations: int | None
    memory_limit: float | None
    time_limit: float | None


@dataclass(frozen=True, eq=False)
class Monostatic:
    """For each direction, the far field there of the wave that arrives from there."""

    far_field: Complexes
    error_estimate: float | None


@dataclass(frozen=True, eq=False)
class Capacitance:
    """The Maxwell matrix, with a row for each conductor."""

    farads: Reals
    normalized: Reals
    """C/4πε₀, in metres."""
    error_estimate: float | None
    names: tuple[str, ...] = ()
    """Of the rows: the file's, or else "body 3"."""
    peak_field: PeakField | None = None
    """With the first conductor at one volt, and the others grounded."""
    bodies: tuple[tuple[int, ...], ...] = ()
    """Of each row. Those that touch are one conductor."""


def _checked(result: _Result, solved: _native.Solution) -> _Result:
    for message in solved.warnings():
        warnings.warn(message, AccuracyWarning, stacklevel=3)
    if shortfall := solved.shortfall():
        raise ConvergenceError(shortfall, result)
    return result


class Problem:
    """Helmholtz's equation at a wavenumber or a frequency in Hz, else Laplace's.

    Each face of a conductor or wall must get exactly one condition. The default medium is air.
    """

    def __init__(
        self,
        surface: Surface,
        boundary: Condition | Iterable[Condition],
        *,
        incident: Incident | Iterable[Incident] = (),
        wavenumber: complex | None = None,
        frequency: float | None = None,
        domain: Literal["exterior", "interior"] = "exterior",
        sound_speed: float = 343.0,
        density: float = 1.21,
        permittivity: float = 1.0,
        materials: Material | Iterable[Material] = (),
        planes: Plane | Iterable[Plane] = (),
    ) -> None:
        if frequency is not None:
            if wavenumber is not None:
                raise InputError("give either `wavenumber` or `frequency`")
            for name, value in ("frequency", frequency), ("sound_speed", sound_speed):
                if not 0 < value < math.inf:
                    raise InputError(f"`{name}` must be positive, not {value}")
            wavenumber = math.tau * frequency / sound_speed
        conditions = [boundary] if isinstance(boundary, Condition) else boundary
        self._native = _native.Problem(
            surface._native,
            wavenumber,
            domain,
            (sound_speed, density),
            [resolved(condition, surface) for condition in conditions],
            [incident] if isinstance(incident, Incident) else list(incident),
            media(surface, permittivity, materials, planes),
        )

    def solve(
        self,
        *,
        points: ArrayLike = (),
        gradient: bool = False,
        directions: ArrayLike = (),
        power: bool = False,
        **numerics: Unpack[Numerics],
    ) -> Solution:
        """Solves at a fixed `level`, or else refines until the tolerance is met.

        Refinement watches the field at `points`, its `gradient` there if asked, the far
        field in `directions`, and the radiated `power`. Without any, it watches the power,
        or else the field far from the walls.
        """
        x, d = vectors("points", points), vectors("directions", directions)
        solved = self._native.solve(x.ravel(), gradient, d.ravel(), power, numerics)
        return _checked(Solution(solved, self._native), solved)

    def monostatic(self, directions: ArrayLike, **numerics: Unpack[Numerics]) -> Monostatic:
        """Sends a plane wave from each direction, in place of `incident`."""
        d = vectors("directions", directions)
        echoes, solved = self._native.monostatic(d.ravel(), numerics)
        scan = Monostatic(complexes(echoes, d.shape[:-1]), solved.error_estimate())
        return _checked(scan, solved)


def capacitance(
    surface: Surface,
    *,
    permittivity: float = 1.0,
    materials: Material | Iterable[Material] = (),
    planes: Plane | Iterable[Plane] = (),
    **numerics: Unpack[Numerics],
) -> Capacitance:
    """The capacitances among the bodies without a material, each of which is one conductor with all that it touches."""
    around = media(surface, permittivity, materials, planes)
    (farads, normalized), rows, solved = _native.capacitance(surface._native, around, numerics)
    names, peak = conductor_names(solved.surface())[: len(rows)], peak_field(solved, range(1, len(rows) + 1))
    bodies = tuple(map(tuple, rows))
    matrix = Capacitance(np.array(farads), np.array(normalized), solved.error_estimate(), names, peak, bodies)
    return _checked(matrix, solved)
