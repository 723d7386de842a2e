"""Results that are more than an array, and the levels and directions that go with them."""

import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from isobem import _native
from isobem._arrays import Reals, reals
from isobem._errors import InputError


@dataclass(frozen=True, eq=False)
class Directivity:
    """How the sound spreads over the directions."""

    index: float
    """The directivity index in the loudest direction, in dB."""
    loudest_direction: Reals
    _index_of_one: float

    def index_of(self, far_field: ArrayLike) -> Reals:
        """The level of a far field above the mean over the full sphere, in dB."""
        return target_strength(far_field) + self._index_of_one


@dataclass(frozen=True)
class Conductor:
    """A body that has one potential all over."""

    name: str
    bodies: tuple[int, ...]
    potential: float
    charge: float
    """In coulombs."""


@dataclass(frozen=True, eq=False)
class PeakField:
    """The strongest electric field on the conductors. The tolerance does not hold for it."""

    strength: float | None
    """In V/m; None on a sharp edge, where the field has no finite value."""
    position: Reals
    face: int
    conductor: str

    @property
    def on_sharp_edge(self) -> bool:
        """Whether the edge must be rounded to get a strength."""
        return self.strength is None


def conductor_names(surface: _native.Surface) -> tuple[str, ...]:
    """The file's name for each body, with its number if that is shared, or else "body 3"."""
    names = [name or f"body {number}" for number, name in enumerate(surface.body_names(), 1)]
    counts = Counter(names)
    return tuple(f"{name} (body {number})" if counts[name] > 1 else name for number, name in enumerate(names, 1))


def peak_field(solved: _native.Solution, bodies: Sequence[int]) -> PeakField | None:
    """On these bodies, which must be conductors."""
    if (peak := solved.peak_field(bodies)) is None:
        return None
    strength, position, face, body = peak
    return PeakField(strength, np.array(position), face, conductor_names(solved.surface())[body - 1])


def arc(plane: Literal["xy", "xz", "yz", "yx", "zx", "zy"], degrees: ArrayLike) -> Reals:
    """The directions at these angles, from the plane's first axis toward its second."""
    if len(plane) != 2 or len(set(plane) & set("xyz")) != 2:
        raise InputError(f'`plane` must be two axes, such as "xy", not "{plane}"')
    first, second = (np.eye(3)["xyz".index(axis)] for axis in plane)
    angles = np.radians(reals("degrees", degrees))[..., None]
    directions: Reals = np.cos(angles) * first + np.sin(angles) * second
    return directions


def target_strength(far_field: ArrayLike) -> Reals:
    """20 log₁₀ |F|, in dB above 1 m, for a wave of amplitude one."""
    level: Reals = 20 * np.log10(np.abs(far_field))
    return level


def sound_pressure_level(pressure: ArrayLike, reference: float = 20e-6) -> Reals:
    """That of a pressure amplitude, in dB above an effective pressure in Pa: 20e-6 in air, 1e-6 in water."""
    if not 0 < reference < math.inf:
        raise InputError(f"`reference` must be positive, not {reference}")
    return target_strength(np.abs(pressure) / (np.sqrt(2) * reference))
