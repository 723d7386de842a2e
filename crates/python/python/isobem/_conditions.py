"""Boundary conditions and incident fields, named as in a case file."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Literal, TypeAlias

from numpy.typing import ArrayLike

from isobem._arrays import Data, Reals, batched, vector
from isobem._errors import InputError

Patches: TypeAlias = Literal["all", "rest"] | Iterable[int]


@dataclass(frozen=True)
class Condition:
    """A condition on some faces, from `dirichlet`, `neumann` and the like."""

    kind: str
    data: tuple[complex | Callable[[bytearray], Reals], ...]
    patches: str | tuple[int, ...]
    body: int | None


def _condition(kind: str, patches: Patches, body: int | None, *data: Data) -> Condition:
    faces = patches if isinstance(patches, str) else tuple(patches)
    if body is not None and faces != "all":
        raise InputError("give either `patches` or `body`")
    native = tuple(batched(d) if callable(d) else complex(d) for d in data)
    return Condition(kind, native, faces, body)


def dirichlet(value: Data, *, patches: Patches = "all", body: int | None = None) -> Condition:
    """u = value. Zero is a sound-soft wall."""
    return _condition("dirichlet", patches, body, value)


def neumann(value: Data, *, patches: Patches = "all", body: int | None = None) -> Condition:
    """∂u/∂n = value. Zero is a sound-hard wall."""
    return _condition("neumann", patches, body, value)


def velocity(value: Data, *, patches: Patches = "all", body: int | None = None) -> Condition:
    """The wall moves along its normal at this velocity, in m/s."""
    return _condition("velocity", patches, body, value)


def impedance(value: Data, *, patches: Patches = "all", body: int | None = None) -> Condition:
    """The pressure is this impedance, in Pa·s/m, times the velocity into the wall."""
    return _condition("impedance", patches, body, value)


def robin(a: Data, b: Data, g: Data, *, patches: Patches = "all", body: int | None = None) -> Condition:
    """a u + b ∂u/∂n = g, where b is nowhere zero."""
    return _condition("robin", patches, body, a, b, g)


@dataclass(frozen=True)
class Incident:
    """The field without the bodies, from `plane_wave` or `point_source`."""

    kind: str
    vector: tuple[float, ...]
    amplitude: complex


def plane_wave(direction: ArrayLike, amplitude: complex = 1) -> Incident:
    """amplitude · exp(iκ d·x), which travels in the direction d."""
    along = tuple(vector("direction", direction).tolist())
    return Incident("plane_wave", along, complex(amplitude))


def point_source(position: ArrayLike, amplitude: complex = 1) -> Incident:
    """amplitude · exp(iκr)/(4πr), with r the distance from this position."""
    place = tuple(vector("position", position).tolist())
    return Incident("point_source", place, complex(amplitude))
