from pathlib import Path

import numpy as np
import pytest

import isobem

BRACKET = Path(__file__).parents[3] / "docs/cases/bracket.step"


def test_a_step_file_is_read_in_metres():
    part = isobem.read(BRACKET)
    assert part.area == pytest.approx(6800e-6, rel=1e-9)
    assert part.volume == pytest.approx((24000 - 1000 * np.pi) * 1e-9, rel=1e-9)
    assert (len(part.face_areas), part.bodies, part.defects) == (7, 1, [])
    with pytest.warns(isobem.AccuracyWarning, match="bracket.step"):
        assert isobem.read(BRACKET, unit="m").area == pytest.approx(6800)


def test_a_rational_patch_is_a_quarter_of_a_cylinder():
    points = [[[x, y, z] for z in (0, 3)] for x, y in [(1, 0), (1, 1), (0, 1)]]
    weights = np.outer([1, 0.5**0.5, 1], [1, 1])
    wall = isobem.sew([isobem.Patch([0, 0, 0, 1, 1, 1], [0, 0, 1, 1], points, weights)])
    assert wall.area == pytest.approx(1.5 * np.pi, rel=1e-10)
    assert wall.volume is None


def test_transformed_bodies_survive_a_file(tmp_path):
    shear = [[1, 1, 0], [0, 2, 0], [0, 0, 3]]
    box = isobem.shape("cube").transformed(shear, [5, 0, 0])
    np.testing.assert_allclose(box.bounding_box, [[5, 0, 0], [7, 2, 3]], atol=1e-9)
    isobem.union([box, isobem.shape("sphere").transformed(2)]).write(tmp_path / "a.igs")
    both = isobem.read(tmp_path / "a.igs")
    assert (both.bodies, both.volume) == (2, pytest.approx(6 + 32 / 3 * np.pi))


def test_bad_geometry_names_its_cause(tmp_path):
    (tmp_path / "cut.step").write_bytes(BRACKET.read_bytes()[:2000])
    square = np.zeros((2, 2, 3))
    for make, message in [
        (lambda: isobem.read(tmp_path / "cut.step"), r"cut\.step:\d+"),
        (lambda: isobem.read(tmp_path / "none.igs"), r"none\.igs"),
        (lambda: isobem.read(BRACKET, unit="cubit"), "unknown unit"),
        (lambda: isobem.shape("ball"), "sphere, torus"),
        (lambda: isobem.shape("cube").transformed(0), "."),
        (lambda: isobem.union([]), "."),
        (lambda: isobem.sew([isobem.Patch([0, 1], [0, 1], square)]), "patch 1"),
        (lambda: isobem.sew([isobem.Patch(*[[1, 1, 0, 0]] * 2, square)]), "patch 1"),
    ]:
        with pytest.raises(isobem.InputError, match=message):
            make()
