import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.sparse.linalg import aslinearoperator, gmres

import isobem

SPHERE = isobem.shape("sphere")


def test_scipy_solves_a_radiation_problem():
    space = isobem.Space(SPHERE, 2, 2, tolerance=1e-8)
    matrix, load = space.operator("single_layer", 2, storage="h2"), space.load_vector(1)
    density, failed = gmres(matrix, load, M=space.preconditioner(2), rtol=1e-8)
    field = space.potential("single_layer", density, [[0, 3, 0]], 2)
    assert not failed
    assert_allclose(field, np.exp(4j) / 3, rtol=1e-6)


def test_laplace_operators_have_the_spheres_eigenvalues():
    space = isobem.Space(SPHERE, 3, 2, continuous=True, tolerance=1e-8)
    mass = space.mass() @ np.eye(space.dimension)
    z = np.linalg.solve(mass, space.load_vector(lambda x, n: x[:, 2]))
    for kind, value in [
        ("single_layer", 1 / 3),
        ("double_layer", -1 / 6),
        ("hypersingular", 2 / 3),
    ]:
        energy = z @ (space.operator(kind) @ z)
        assert energy == pytest.approx(value * 4 * np.pi / 3, rel=1e-5)
    field = space.potential("double_layer", z, [0, 0, 2])
    assert field == pytest.approx(1 / 12, rel=1e-5)


@pytest.mark.parametrize("wavenumber", [None, 1 + 0.5j])
def test_the_adjoint_is_the_conjugate_transpose(wavenumber):
    space = isobem.Space(isobem.shape("ellipsoid"), 1, 1)
    matrix = aslinearoperator(space.operator("double_layer", wavenumber))
    dense = matrix @ np.eye(space.dimension)
    x = np.exp(1j * np.arange(space.dimension))
    assert not np.allclose(dense, dense.T)
    assert_allclose(matrix @ x, dense @ x, atol=1e-12)
    assert_allclose(matrix.H @ x, dense.conj().T @ x, atol=1e-12)


def test_misuse_is_refused():
    space = isobem.Space(SPHERE, 1, 0)
    for use, message in [
        (lambda: space.operator("hypersingular"), "continuous=True"),
        (lambda: space.operator("triple_layer"), "single_layer"),
        (lambda: space.mass() @ np.ones(3), "expected 24"),
        (lambda: space.potential("single_layer", [1], [0, 0, 0]), "expected 24"),
        (lambda: isobem.Space(SPHERE, 0, 1, continuous=True), "degree 1"),
        (lambda: isobem.Space(SPHERE, 1, 40), "."),
        (lambda: isobem.Space(SPHERE, 1, 8).operator("single_layer", storage="dense"), "GB"),
    ]:
        with pytest.raises(isobem.InputError, match=message):
            use()
