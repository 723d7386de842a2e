from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose

import isobem

SPHERE = isobem.shape("sphere")
BOARD = Path(__file__).parents[3] / "docs" / "cases" / "board.step"
COARSE = {"degree": 1, "level": 0, "tolerance": 1e-2}


@pytest.fixture(scope="module")
def board(tmp_path_factory):
    """With the faces 1 and 2 named "Top side", and face 3 named "5"."""
    text = BOARD.read_text().replace("ADVANCED_FACE(''", "ADVANCED_FACE('Top side'", 2)
    path = tmp_path_factory.mktemp("board") / "board.step"
    path.write_text(text.replace("ADVANCED_FACE(''", "ADVANCED_FACE('5'", 1))
    return isobem.read(path)


def test_an_oscillating_sphere_in_water(tmp_path):
    wall = isobem.velocity(lambda x, n: 1e-3 * n[:, 2])
    problem = isobem.Problem(SPHERE, wall, wavenumber=1, sound_speed=1500, density=1000)
    solution = problem.solve(degree=3, level=1, tolerance=1e-6)
    specific = 1.5e6 * 1j * (1j - 1) / (1 - 2j)
    assert solution.radiation_impedance() == pytest.approx(4 * np.pi * specific, rel=1e-4)
    assert solution.level(solution.evaluate([0, 0, 1])) == pytest.approx(
        20 * np.log10(abs(specific) * 1e-3 / np.sqrt(2) / 1e-6), abs=0.02
    )
    directivity = solution.directivity()
    assert directivity.index == pytest.approx(10 * np.log10(3), abs=1e-3)
    assert abs(directivity.loudest_direction[2]) > 0.9999
    far_field = solution.far_field(isobem.arc("zx", [0, 60]))
    assert_allclose(directivity.index_of(far_field), 10 * np.log10([3, 0.75]), atol=1e-3)
    solution.save(tmp_path / "saved.json")
    with pytest.raises(isobem.InputError, match="no boundary conditions"):
        isobem.load(tmp_path / "saved.json").radiation_impedance()


def test_a_grounded_sphere_beside_a_charge():
    problem = isobem.Problem(SPHERE, isobem.dirichlet(0), incident=isobem.point_source([0, 0, 3]))
    solution = problem.solve(degree=4, level=2, tolerance=1e-7)
    (conductor,), image = solution.conductors(), -8.8541878188e-12 / 3
    assert (conductor.name, conductor.bodies, conductor.potential) == ("body 1", (1,), 0)
    assert_allclose([conductor.charge, solution.dipole_moment()[2]], [image, image / 3], rtol=1e-5)
    assert solution.scattered([0, 0, -2]) == pytest.approx(-1 / (28 * np.pi), rel=1e-5)
    peak = solution.peak_field()
    assert peak.strength == pytest.approx(1 / (4 * np.pi), rel=1e-2) and peak.face == 6 and not peak.on_sharp_edge


def test_a_matrix_has_the_names_of_the_file(board):
    matrix = isobem.capacitance(board, **COARSE)
    assert matrix.names == ("PAD_A", "PAD_B", "GND") and board.face_names[1:4] == ["Top side", "5", None]
    assert matrix.peak_field.on_sharp_edge and matrix.peak_field.conductor == "PAD_A"


@pytest.mark.parametrize(
    ("choice", "potentials"),
    [
        ({"body": "PAD_B"}, [0, 1, 0]),
        ({"body": ["gnd", 1]}, [1, 0, 1]),
        ({"body": "2-3"}, [0, 1, 1]),
        ({"faces": ["top side", 3, "4-5, 6"]}, [1, 0, 0]),
        ({"patches": "7-12"}, [0, 1, 0]),
    ],
)
def test_faces_and_bodies_are_chosen_by_number_range_or_name(board, choice, potentials):
    problem = isobem.Problem(board, [isobem.dirichlet(1, **choice), isobem.dirichlet(0, faces="rest")])
    assert [conductor.potential for conductor in problem.solve(**COARSE).conductors()] == potentials


@pytest.mark.parametrize(
    ("choice", "message"),
    [
        ({"body": "PAD-A"}, "did you mean `PAD_A`"),
        ({"body": [1, 4]}, "there is no body 4"),
        ({"faces": "Topside"}, "did you mean `Top side`"),
        ({"faces": "5"}, "the name of face 3"),
        ({"faces": "6-1"}, "from a lower to a higher"),
        ({"faces": [1], "patches": [2]}, "either"),
    ],
)
def test_a_choice_that_means_nothing_or_two_things_is_refused(board, choice, message):
    with pytest.raises(isobem.InputError, match=message):
        isobem.Problem(board, [isobem.dirichlet(1, **choice), isobem.dirichlet(0, faces="rest")])
