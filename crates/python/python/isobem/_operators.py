"""Galerkin matrices and potentials, for formulations of your own."""

from typing import Any, Literal, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

from isobem import _native
from isobem._arrays import Complexes, Data, batched, complexes, flat, vectors
from isobem._errors import InputError
from isobem._geometry import Surface

Storage: TypeAlias = Literal["auto", "dense", "h2"]


def _coefficients(values: ArrayLike, count: int) -> NDArray[Any]:
    array = np.asarray(values)
    if array.shape not in {(count,), (count, 1)}:
        raise InputError(f"expected {count} coefficients, not the shape {array.shape}")
    return array


def _real_if_exact(values: Complexes) -> NDArray[Any]:
    return values if values.imag.any() else values.real.copy()


class Operator:
    """A matrix that SciPy takes wherever it takes a LinearOperator."""

    def __init__(self, native: _native.Operator, size: int, transposed: bool = False) -> None:
        self._native, self._transposed = native, transposed
        self.shape = (size, size)
        self.dtype = np.dtype(complex if native.is_complex() else float)

    def __repr__(self) -> str:
        return f"<Operator: shape={self.shape}, dtype={self.dtype}>"

    @property
    def T(self) -> "Operator":
        """The transpose, not conjugated: of the double layer, its adjoint K′."""
        return Operator(self._native, self.shape[0], not self._transposed)

    def matvec(self, x: ArrayLike) -> NDArray[Any]:
        """A x."""
        x = _coefficients(x, self.shape[0])
        if self._native.is_complex():
            return complexes(self._native.apply(flat(x), self._transposed), x.shape)
        if np.iscomplexobj(x):
            return np.asarray(self.matvec(x.real) + 1j * self.matvec(x.imag))
        product = self._native.apply(np.array(x, float).ravel(), self._transposed)
        return np.frombuffer(product).reshape(x.shape)

    def rmatvec(self, x: ArrayLike) -> NDArray[Any]:
        """Aᴴ x."""
        return self.T.matvec(np.conj(x)).conj()

    def __matmul__(self, x: ArrayLike) -> NDArray[Any]:
        x = np.asarray(x)
        if x.ndim == 2:
            return np.column_stack([self.matvec(column) for column in x.T])
        return self.matvec(x)


class Space:
    """Splines of one degree on the geometry's knot spans, each halved `level` times.

    They may jump between patches unless `continuous`. All integrals are taken to
    `tolerance`. Where a method has a `wavenumber`, None means Laplace's equation.
    """

    def __init__(
        self,
        surface: Surface,
        degree: int,
        level: int,
        *,
        continuous: bool = False,
        tolerance: float = 1e-6,
    ) -> None:
        self._native = _native.Space(surface._native, degree, level, continuous, tolerance)
        self.dimension = self._native.dimension()

    def __repr__(self) -> str:
        return f"<Space: dimension={self.dimension}>"

    def operator(
        self,
        kind: Literal["single_layer", "double_layer", "hypersingular"],
        wavenumber: complex | None = None,
        *,
        storage: Storage = "auto",
    ) -> Operator:
        """The Galerkin matrix of V, K or W. W needs a continuous space."""
        native = self._native.operator(kind, wavenumber, storage)
        return Operator(native, self.dimension)

    def mass(self) -> Operator:
        """∫ φᵢ φⱼ."""
        return Operator(self._native.mass(), self.dimension)

    def preconditioner(self, wavenumber: complex | None = None) -> Operator:
        """An approximate inverse of V, on a space that is not continuous."""
        return Operator(self._native.preconditioner(wavenumber), self.dimension)

    def load_vector(self, data: Data) -> NDArray[Any]:
        """∫ data φᵢ, which is real if the data is."""
        load = self._native.load_vector(batched(data))
        return _real_if_exact(complexes(load, (self.dimension,)))

    def potential(
        self,
        kind: Literal["single_layer", "double_layer"],
        density: ArrayLike,
        points: ArrayLike,
        wavenumber: complex | None = None,
    ) -> Complexes:
        """The layer potential of the density with these coefficients."""
        if kind not in {"single_layer", "double_layer"}:
            raise InputError('`kind` must be "single_layer" or "double_layer"')
        x = vectors("points", points)
        values = self._native.potential(
            flat(_coefficients(density, self.dimension)),
            kind == "double_layer",
            x.ravel(),
            wavenumber,
        )
        return complexes(values, x.shape[:-1])
