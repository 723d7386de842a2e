"""Materials and planes, named as in a case file."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import Literal

from numpy.typing import ArrayLike

from isobem._arrays import vector
from isobem._conditions import Choice, _frozen
from isobem._geometry import Surface
from isobem._selection import _numbers


@dataclass(frozen=True)
class Material:
    """What some bodies are made of, from `dielectric` or `fluid`."""

    body: int | str | tuple[int | str, ...]
    permittivity: float | None = None
    density: float = 0.0
    sound_speed: complex = 0j


def dielectric(permittivity: float, *, body: Choice) -> Material:
    """For Laplace's equation, relative to the vacuum."""
    return Material(_frozen(body), permittivity=float(permittivity))


def fluid(density: float, sound_speed: complex, *, body: Choice) -> Material:
    """In kg/m³ and m/s. The speed of a lossy fluid has a negative imaginary part."""
    return Material(_frozen(body), density=float(density), sound_speed=complex(sound_speed))


@dataclass(frozen=True)
class Plane:
    """An infinite plane, from `plane`."""

    normal: tuple[float, ...]
    offset: float
    kind: str
    symmetry: bool


def plane(
    kind: Literal["rigid", "insulating", "soft", "grounded"],
    normal: ArrayLike,
    offset: float = 0.0,
    *,
    symmetry: bool = False,
) -> Plane:
    """The plane normal · x = offset, with the domain on the side of the normal.

    With `symmetry` the image is part of the model; without, the plane is a real wall.
    """
    return Plane(tuple(vector("normal", normal).tolist()), float(offset), kind, bool(symmetry))


def media(
    surface: Surface, permittivity: float, materials: Material | Iterable[Material], planes: Plane | Iterable[Plane]
) -> tuple[float, list[Material], list[Plane]]:
    """With a material for each body, by its number."""
    fillings: list[Material] = []
    for material in [materials] if isinstance(materials, Material) else materials:
        chosen = material.body if isinstance(material.body, str | tuple) else (material.body,)
        fillings += [replace(material, body=body) for body in _numbers("body", chosen, surface.body_names)]
    return permittivity, fillings, [planes] if isinstance(planes, Plane) else list(planes)
