"""Boundary conditions and incident fields, named as in a case file."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import TypeAlias

from numpy.typing import ArrayLike

from isobem._arrays import Data, Reals, batched, vector
from isobem._errors import InputError

Choice: TypeAlias = int | str | Iterable[int | str]
"""A number, a range such as "1-6", a name from the file, or several. Faces may also be "all" or "rest"."""


@dataclass(frozen=True)
class Condition:
    """A condition on some faces, from `dirichlet`, `neumann` and the like."""

    kind: str
    data: tuple[complex | Callable[[bytearray], Reals], ...]
    patches: str | tuple[int | str, ...]
    body: int | str | tuple[int | str, ...] | None


def _frozen(choice: Choice) -> int | str | tuple[int | str, ...]:
    return choice if isinstance(choice, str) or not isinstance(choice, Iterable) else tuple(choice)


def _condition(kind: str, faces: Choice | None, patches: Choice, body: Choice | None, *data: Data) -> Condition:
    """`patches` is a synonym of `faces`."""
    given = [choice for choice in (faces, patches) if choice is not None]
    chosen = [choice for choice in map(_frozen, given) if not (isinstance(choice, str) and choice == "all")]
    if len(chosen) + (body is not None) > 1:
        raise InputError("give either `faces`, `patches` or `body`")
    selection = chosen[0] if chosen else "all"
    native = tuple(batched(d) if callable(d) else complex(d) for d in data)
    items = selection if isinstance(selection, str | tuple) else (selection,)
    return Condition(kind, native, items, None if body is None else _frozen(body))


def dirichlet(
    value: Data, *, faces: Choice | None = None, patches: Choice = "all", body: Choice | None = None
) -> Condition:
    """u = value. Zero is a sound-soft wall."""
    return _condition("dirichlet", faces, patches, body, value)


def neumann(
    value: Data, *, faces: Choice | None = None, patches: Choice = "all", body: Choice | None = None
) -> Condition:
    """∂u/∂n = value. Zero is a sound-hard wall."""
    return _condition("neumann", faces, patches, body, value)


def velocity(
    value: Data, *, faces: Choice | None = None, patches: Choice = "all", body: Choice | None = None
) -> Condition:
    """The wall moves along its normal at this velocity, in m/s."""
    return _condition("velocity", faces, patches, body, value)


def impedance(
    value: Data, *, faces: Choice | None = None, patches: Choice = "all", body: Choice | None = None
) -> Condition:
    """The pressure is this impedance, in Pa·s/m, times the velocity into the wall."""
    return _condition("impedance", faces, patches, body, value)


def robin(
    a: Data, b: Data, g: Data, *, faces: Choice | None = None, patches: Choice = "all", body: Choice | None = None
) -> Condition:
    """a u + b ∂u/∂n = g, where b is nowhere zero."""
    return _condition("robin", faces, patches, body, a, b, g)


def floating(
    charge: float = 0.0, *, faces: Choice | None = None, patches: Choice = "all", body: Choice | None = None
) -> Condition:
    """Conductors that each have this charge, in coulombs, and whose potentials are found."""
    return _condition("charge", faces, patches, body, float(charge))


@dataclass(frozen=True)
class Incident:
    """The field without the bodies, from `plane_wave`, `point_source` or `uniform_field`."""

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


def uniform_field(field: ArrayLike) -> Incident:
    """The potential -E·x, for Laplace's equation, with E in V/m."""
    return Incident("uniform_field", tuple(vector("field", field).tolist()), 1 + 0j)
