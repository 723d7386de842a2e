"""Surfaces: read from files, built in, or sewn from NURBS patches."""

import os
import warnings
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from isobem import _native
from isobem._arrays import Reals, reals, vector
from isobem._errors import AccuracyWarning, InputError


class Surface:
    """A sewn and oriented surface, from `read`, `shape`, `sew` or `union`."""

    def __init__(self, native: _native.Surface) -> None:
        self._native = native

    def __repr__(self) -> str:
        faces = len(self.face_areas)
        return f"<Surface: faces={faces}, bodies={self.bodies}, area={self.area:.6g}>"

    @property
    def face_areas(self) -> Reals:
        """The area of each face, in m². Face 1 is at index 0."""
        return np.array(self._native.face_areas())

    @property
    def face_names(self) -> list[str | None]:
        """What the file calls each face. Face 1 is at index 0."""
        return self._native.face_names()

    @property
    def body_names(self) -> list[str | None]:
        """What the file calls each body. Body 1 is at index 0."""
        return self._native.body_names()

    @property
    def area(self) -> float:
        """In m²."""
        return float(self.face_areas.sum())

    @property
    def volume(self) -> float | None:
        """In m³; None if the surface is open."""
        return self._native.volume()

    @property
    def outer_area(self) -> float:
        """That of all solids united, in m², with the walls of cavities."""
        return self._native.united()[0]

    @property
    def union_volume(self) -> float | None:
        """That of all solids united, in m³; None if the surface is open."""
        return self._native.united()[1]

    @property
    def bodies(self) -> int:
        """The number of separate solids and sheets."""
        return self._native.bodies()

    @property
    def bounding_box(self) -> Reals:
        """The lowest and the highest corner."""
        return np.array(self._native.bounding_box())

    @property
    def defects(self) -> list[str]:
        """What sewing could not repair, each with its place."""
        return self._native.defects()

    def transformed(self, matrix: ArrayLike = 1.0, offset: ArrayLike = (0, 0, 0)) -> "Surface":
        """The image under x ↦ matrix @ x + offset.

        In place of a matrix, one factor scales it and three stretch it along the axes.
        """
        linear = reals("matrix", matrix)
        if linear.shape in {(), (3,)}:
            linear = np.eye(3) * linear
        if linear.shape != (3, 3):
            raise InputError("`matrix` must be one number, three, or three by three")
        rows = np.column_stack([linear, vector("offset", offset)])
        return Surface(self._native.transformed(rows.tolist()))

    def named(self, name: str) -> "Surface":
        """The same with this name on its bodies, which in a `union` are never another's cavity."""
        return Surface(self._native.named(name))

    def write(self, path: str | os.PathLike[str]) -> None:
        """Writes GeoPDEs (.dat, .txt), IGES (.igs, .iges) or VTK (.vtu)."""
        self._native.write(path)


def read(path: str | os.PathLike[str], unit: str | None = None) -> Surface:
    """Reads STEP, IGES or a spline format. A `unit` such as "mm" replaces the file's."""
    native, notes = _native.Surface.read(path, unit)
    for note in notes:
        warnings.warn(note, AccuracyWarning, stacklevel=2)
    return Surface(native)


def shape(name: str) -> Surface:
    """One of sphere, torus, fichera, cube, cylinder, ellipsoid, plate and disc."""
    return Surface(_native.Surface.shape(name))


def union(surfaces: Iterable[Surface]) -> Surface:
    """Several surfaces as one, with their faces and bodies numbered in order."""
    return Surface(_native.Surface.union([surface._native for surface in surfaces]))


@dataclass(frozen=True, eq=False)
class Patch:
    """A NURBS patch, whose degrees follow from its numbers of knots and points."""

    knots_u: ArrayLike
    knots_v: ArrayLike
    points: ArrayLike
    """Cartesian control points, of shape (along u, along v, 3)."""
    weights: ArrayLike = 1.0
    """Of shape (along u, along v), or one for all."""


def _unpack(number: int, patch: Patch) -> "_native.Patch":
    points, weights = reals("points", patch.points), reals("weights", patch.weights)
    if points.ndim != 3 or points.shape[2] != 3:
        raise InputError(f"patch {number}: `points` must have the shape (m, n, 3)")
    net = points.shape[:2]
    if weights.shape not in {(), net}:
        raise InputError(f"patch {number}: `weights` must have the shape {net}")
    axes = []
    for count, given in zip(net, (patch.knots_u, patch.knots_v), strict=True):
        knots = reals("knots", given).ravel().tolist()
        if len(knots) < count + 2:
            message = f"{count} control points need at least {count + 2} knots"
            raise InputError(f"patch {number}: {message}, not {len(knots)}")
        axes.append((len(knots) - count - 1, knots))
    return axes, points.swapaxes(0, 1).ravel(), np.full(net, weights).T.ravel().tolist()


def sew(patches: Iterable[Patch]) -> Surface:
    """Joins patches, given in any orientation. Each becomes a face."""
    unpacked = [_unpack(number, patch) for number, patch in enumerate(patches, 1)]
    return Surface(_native.Surface.from_patches(unpacked))
