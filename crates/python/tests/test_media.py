import numpy as np
import pytest

import isobem

BALL = isobem.shape("sphere")
COATED = isobem.union([BALL.named("core"), BALL.transformed(2).named("coat")])


def test_a_coat_raises_the_capacitance():
    matrix = isobem.capacitance(COATED, materials=isobem.dielectric(4, body="coat"), tolerance=1e-3)
    assert matrix.names == ("core",)
    assert matrix.normalized[0, 0] == pytest.approx(1 / (0.5 / 4 + 0.5), rel=1e-3)


def test_a_sphere_floats_at_the_potential_of_its_centre():
    ball = BALL.transformed(offset=[0, 0, 2])
    solution = isobem.Problem(ball, isobem.floating(), incident=isobem.uniform_field([0, 0, 3])).solve(tolerance=1e-3)
    assert solution.conductors()[0].potential == pytest.approx(-6, rel=1e-3)


def test_a_small_piston_in_a_baffle_is_a_monopole_in_a_half_space():
    problem = isobem.Problem(
        isobem.shape("disc"), isobem.velocity(1), wavenumber=0.01, planes=isobem.plane("rigid", [0, 0, 1])
    )
    ahead, behind = problem.solve(tolerance=1e-3).far_field([[0, 0, 1], [0, 0, -1]])
    assert ahead == pytest.approx(-0.5j * 0.01 * 343 * 1.21, rel=1e-3) and behind == 0


def test_a_small_drop_scatters_as_rayleigh_says():
    drop, wave = isobem.fluid(2.42, 343, body=1), isobem.plane_wave([1, 0, 0])
    problem = isobem.Problem(BALL, [], incident=wave, wavenumber=0.05, materials=drop)
    echo = problem.solve(directions=[[-1, 0, 0]], tolerance=1e-2).far_field([[-1, 0, 0]])
    assert echo[0] == pytest.approx(-(0.05**2) * (0.5 / 3 + 1 / 5), rel=2e-2)


def test_the_union_is_measured_without_its_hidden_faces():
    assert (COATED.outer_area, COATED.union_volume) == pytest.approx((16 * np.pi, 32 / 3 * np.pi))


def test_mistakes_are_refused():
    with pytest.raises(isobem.InputError, match="did you mean `coat`"):
        isobem.capacitance(COATED, materials=isobem.dielectric(4, body="cot"))
    with pytest.raises(isobem.InputError, match="crosses"):
        isobem.capacitance(BALL, planes=isobem.plane("grounded", [0, 0, 1]))
