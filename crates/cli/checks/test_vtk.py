"""VTK reads the files back, and its own interpolation gives the right areas and values."""

from xml.etree import ElementTree

import numpy as np
import pytest
from vtkmodules.util.numpy_support import vtk_to_numpy
from vtkmodules.vtkFiltersVerdict import vtkCellSizeFilter
from vtkmodules.vtkIOXML import vtkXMLUnstructuredGridReader

SPHERE = """
geometry = {{ shape = "sphere" }}
equation = {{ {equation} }}
boundary = {{ patches = "all", {condition} }}
numerics = {{ degree = 4, level = 1 }}
"""


def read(path):
    reader = vtkXMLUnstructuredGridReader()
    reader.SetFileName(str(path))
    reader.Update()
    assert reader.GetErrorCode() == 0
    assert reader.GetOutput().GetNumberOfCells() > 0
    return reader.GetOutput()


def points(grid):
    return vtk_to_numpy(grid.GetPoints().GetData())


def field(grid, name):
    re, im, modulus = (vtk_to_numpy(grid.GetPointData().GetArray(f"{name}_{part}")) for part in ("re", "im", "abs"))
    assert np.allclose(modulus, np.hypot(re, im), rtol=1e-14, atol=0, equal_nan=True)
    return re + 1j * im


def gauss_points(grid):
    """For the Gauss points of each curved cell: its face, its nodes, their weights, and the vector area."""
    nodes, weights = np.polynomial.legendre.leggauss(5)
    rule = list(zip((nodes + 1) / 2, weights / 2, strict=True))
    faces, positions = vtk_to_numpy(grid.GetCellData().GetArray("face")), points(grid)
    for index, face in enumerate(faces):
        cell = grid.GetCell(index)
        assert cell.GetClassName() == "vtkLagrangeQuadrilateral"
        ids = [cell.GetPointId(n) for n in range(cell.GetNumberOfPoints())]
        for (u, wu), (v, wv) in ((a, b) for a in rule for b in rule):
            shape, slopes = [0.0] * len(ids), [0.0] * (2 * len(ids))
            cell.InterpolateFunctions([u, v, 0], shape)
            cell.InterpolateDerivs([u, v, 0], slopes)
            du, dv = np.reshape(slopes, (-1, 2)).T @ positions[ids]
            yield face, ids, np.array(shape), wu * wv * np.cross(du, dv)


def face_areas(grid):
    areas = {}
    for face, _, _, area in gauss_points(grid):
        areas[face] = areas.get(face, 0) + np.linalg.norm(area)
    return [areas[face] for face in range(1, len(areas) + 1)]


@pytest.mark.parametrize("volts", [1e-12, 1e12])
def test_surface_has_the_area_volume_and_charge_of_a_sphere(isobem, tmp_path, volts):
    isobem("solve", "case.toml", case=SPHERE.format(equation='kind = "laplace"', condition=f'dirichlet = "{volts}*z"'))
    grid = read(tmp_path / "case.out/surface.vtu")
    positions, density = points(grid), field(grid, "sigma").real
    assert face_areas(grid) == pytest.approx([4 * np.pi / 6] * 6, rel=1e-6)
    assert np.allclose(field(grid, "u"), volts * positions[:, 2], rtol=0, atol=1e-14 * volts)
    volume = 0
    for _, ids, shape, area in gauss_points(grid):
        position = shape @ positions[ids]
        volume += position @ area / 3
        assert abs(shape @ density[ids] / volts - 3 * position[2]) < 5e-3
    assert volume == pytest.approx(4 * np.pi / 3, rel=1e-6)


def test_faces_keep_their_numbers(isobem, tmp_path):
    isobem("convert", "cylinder", "cylinder.vtu")
    listed = [face["area"] for face in isobem("info", "cylinder", "--out", "info")["patch_list"]]
    assert listed[:4] == pytest.approx([np.pi] * 4)
    for name in ("cylinder.vtu", "info/surface.vtu"):
        assert face_areas(read(tmp_path / name)) == pytest.approx(listed, rel=1e-4)


def test_a_sweep_has_the_field_of_a_pulsating_sphere_on_surface_slice_and_volume(isobem, tmp_path):
    case = SPHERE.format(equation='kind = "helmholtz", wavenumber = [0.5, 2]', condition="neumann = 1")
    case += "output.slice = { normal = [1, 1, 0], size = [5, 3], resolution = 11 }\n"
    case += "output.volume = { center = [0, 0, 1], size = 3, resolution = [4, 5, 6] }\n"
    isobem("solve", "case.toml", "--degree", "1", case=case)
    for name, measure in (("surface", None), ("slice_1", 15), ("volume_1", 27)):
        entries = ElementTree.parse(tmp_path / f"case.out/{name}.pvd").findall("Collection/DataSet")
        for k, entry in zip((0.5, 2), entries, strict=True):
            assert float(entry.get("timestep")) == pytest.approx(k * 343 / (2 * np.pi))
            grid = read(tmp_path / "case.out" / entry.get("file"))
            r = np.linalg.norm(points(grid), axis=1)
            values, outside = field(grid, "u"), r > 1 - 1e-9
            exact = np.exp(1j * k * (r[outside] - 1)) / (r[outside] * (1j * k - 1))
            assert np.allclose(values[outside], exact, rtol=1e-4, atol=0)
            assert np.isnan(values[~outside]).all()
            if measure:
                assert (~outside).any()
                assert size(grid) == pytest.approx(measure)


def size(grid):
    sizes = vtkCellSizeFilter()
    sizes.SetInputData(grid)
    sizes.Update()
    return sum(vtk_to_numpy(sizes.GetOutput().GetCellData().GetArray(name)).sum() for name in ("Area", "Volume"))


def test_a_slice_splits_off_the_scattered_field(isobem, tmp_path):
    case = SPHERE.format(equation='kind = "helmholtz", wavenumber = 1', condition="dirichlet = 0")
    case += (
        'incident.plane_wave = [0, 2, 0]\noutput.slice = { plane = "xy", center = [3, 0, 0], size = 1, resolution = 3 }'
    )
    isobem("solve", "case.toml", case=case)
    grid = read(tmp_path / "case.out/slice_1.vtu")
    assert np.allclose(field(grid, "u") - field(grid, "scattered"), np.exp(1j * points(grid)[:, 1]))
    assert abs(field(grid, "scattered")).min() > 0.1
