import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.special import eval_legendre, spherical_jn, spherical_yn

import isobem

SPHERE = isobem.shape("sphere")
HARD = isobem.neumann(0)


def mie_hard(kappa, cosines):
    n = np.arange(30)[:, None]
    j, y = (f(n, kappa, derivative=True) for f in (spherical_jn, spherical_yn))
    terms = (2 * n + 1) * j / (j + 1j * y) * eval_legendre(n, cosines)
    return 1j / kappa * terms.sum(axis=0)


def test_a_hard_sphere_follows_mies_series():
    directions = np.array([[0, 0, 1], [0.6, 0, 0.8], [0, 1, 0], [0, 0, -1]])
    wave = isobem.plane_wave([0, 0, 2], amplitude=3j)
    problem = isobem.Problem(SPHERE, HARD, incident=wave, wavenumber=2)
    solution = problem.solve(directions=directions, tolerance=1e-4)
    exact = mie_hard(2, directions[:, 2])
    assert_allclose(solution.far_field(directions), 3j * exact, atol=3e-4)
    assert solution.converged
    assert solution.error_estimate < 1e-4
    echoes = problem.monostatic(directions, tolerance=1e-4).far_field
    assert_allclose(echoes, exact[-1], rtol=1e-4)


def test_a_pulsating_sphere_has_its_pressure_and_power():
    problem = isobem.Problem(SPHERE, isobem.velocity(0.1), frequency=300, sound_speed=1500, density=1000)
    solution, kappa = problem.solve(tolerance=1e-5), 0.4 * np.pi
    wall = 1.5e5 * 1j * kappa / (1j * kappa - 1)
    pressure = solution.evaluate([0, 2, 0])
    assert pressure == pytest.approx(wall * np.exp(1j * kappa) / 2, rel=1e-5)
    assert solution.radiated_power() == pytest.approx(0.2 * np.pi * wall.real, rel=1e-4)
    assert isobem.sound_pressure_level(1j * 2**0.5) == pytest.approx(93.9794)
    assert isobem.target_strength(0.1j) == pytest.approx(-20)


def test_functions_and_numbered_faces_give_a_linear_field():
    slope = np.array([1, 2, -3])
    walls = [
        isobem.dirichlet(lambda x, n: x @ slope, patches=np.array([1, 2])),
        isobem.neumann(-2, patches=[3]),
        isobem.robin(2, 1, lambda x, n: (2 * x + n) @ slope, patches="rest"),
    ]
    problem = isobem.Problem(isobem.shape("cube"), walls, domain="interior")
    solution = problem.solve(degree=2, level=1, tolerance=1e-8)
    # Neither contiguous nor flat.
    grid = np.random.default_rng(1).uniform(0.2, 0.8, (3, 4, 5)).T
    assert_allclose(solution.evaluate(grid), grid @ slope, atol=1e-6)
    assert_allclose(solution.gradient(grid), np.tile(slope, (5, 4, 1)), atol=1e-5)
    assert np.isnan(solution.evaluate([2, 0, 0]))
    assert solution.evaluate([]).shape == (0,)


def test_a_grounded_sphere_holds_the_image_of_a_charge(tmp_path):
    charge = isobem.point_source([0, 0, 3], 4 * np.pi)
    problem = isobem.Problem(SPHERE, isobem.dirichlet(0, body=1), incident=[charge])
    solution = problem.solve(points=[[0, 0, -2]])
    assert solution.evaluate([0, 0, -2]) == pytest.approx(1 / 5 - 1 / 7, rel=1e-5)

    solution.save(tmp_path / "solution.json")
    loaded = isobem.load(tmp_path / "solution.json")
    assert_array_equal(loaded.evaluate([2, 1, 0]), solution.evaluate([2, 1, 0]))
    assert (loaded.wavenumber, loaded.surface.bodies) == (None, 1)


def test_two_spheres_have_the_capacitance_of_the_bispherical_series():
    pair = isobem.union([SPHERE, SPHERE.transformed(offset=[3, 0, 0])])
    matrix = isobem.capacitance(pair, tolerance=1e-6)
    own, mutual = 1.1462874419411, -0.3890830668951
    assert_allclose(matrix.normalized, [[own, mutual], [mutual, own]], atol=2e-6)
    assert_allclose(matrix.farads, 1.11265005e-10 * matrix.normalized, rtol=1e-7)


@pytest.mark.parametrize(
    ("boundary", "options", "numerics", "message"),
    [
        (isobem.neumann(0, patches=[1]), {}, {}, "no boundary condition .* faces 2, 3"),
        (isobem.neumann(0, patches=[7]), {}, {}, "there is no face 7"),
        (isobem.neumann(0, patches=[0]), {}, {}, "whole number from 1"),
        ([HARD, HARD], {}, {}, "face 1 already has condition 1"),
        (HARD, {"wavenumber": 1 - 1j}, {}, "`wavenumber` is not allowed"),
        (HARD, {"wavenumber": 1, "frequency": 1}, {}, "either"),
        (HARD, {"frequency": -1}, {}, "`frequency` must be positive"),
        (HARD, {"domain": "inside"}, {}, '"exterior", "interior"'),
        (HARD, {}, {"tolerance": 2}, "`tolerance` must be from"),
        (HARD, {}, {"degree": -1}, "`degree` must be a whole number"),
        (HARD, {}, {"level": 30}, "lower the level"),
        (HARD, {}, {"points": [[1, 2]]}, r"shape \(\.\.\., 3\)"),
        (HARD, {}, {"points": [[1j, 2, 3]]}, "must be real"),
        (isobem.dirichlet(lambda x, n: x), {}, {}, "a number for each"),
        (isobem.dirichlet(lambda x, n: None), {}, {}, "a number for each"),
        (isobem.dirichlet(lambda x, n: np.nan), {}, {}, "finite"),
    ],
)
def test_bad_input_is_refused(boundary, options, numerics, message):
    with pytest.raises(isobem.InputError, match=message):
        isobem.Problem(SPHERE, boundary, **options).solve(**numerics)


def test_a_misspelt_keyword_is_refused():
    for value in (1e-3, None):
        with pytest.raises(TypeError, match="tolerence"):
            isobem.capacitance(SPHERE, tolerence=value)


def test_a_missed_tolerance_raises_and_keeps_the_answer():
    with pytest.raises(isobem.ConvergenceError, match="did not converge") as caught:
        isobem.capacitance(isobem.shape("cube"), level=1, max_iterations=1)
    assert caught.value.result.normalized[0, 0] == pytest.approx(0.66, rel=0.3)


def test_a_coarse_mesh_is_warned_of():
    problem = isobem.Problem(SPHERE, isobem.dirichlet(1), wavenumber=10)
    with pytest.warns(isobem.AccuracyWarning, match="too coarse"):
        problem.solve(degree=1, level=1, tolerance=1e-3)


def test_each_point_gets_an_estimate_that_covers_its_error():
    charged = isobem.Problem(isobem.shape("disc"), isobem.dirichlet(1))
    points = np.array([[[0, 0, 0], [0, 0, 0.5]], [[0.9, 0, 0], [0, 0, 7]]])
    exact = 2 / np.pi * np.arctan2(1, points[..., 2])
    solution = charged.solve(tolerance=1e-3)
    estimates = solution.error_estimates(points)
    assert estimates.shape == (2, 2)
    assert np.all(abs(solution.evaluate(points) - exact) < 3 * estimates)
    assert estimates[1, 1] < 1e-3
    assert charged.solve(level=0).error_estimates(points) is None
