"""One of the paper's four cases of high degree, solved by ngsolve.bem.

It speaks the protocol of `cargo xtask compare --help`. The defaults are the fastest
settings found that reach each case's error; any can be overridden, as in
`--set order=5 --set cells=3`. As for isobem, the time runs from the finished geometry
to the density. The potential is then summed to round-off, outside the time.
"""

import argparse
import dataclasses
import itertools
import json
import os
import time
from dataclasses import dataclass
from typing import Any

import netgen.meshing
import ngsolve as ng
import numpy as np
from ngsolve import bem, solvers
from numpy.typing import NDArray

WAVENUMBER = 0.5
SOURCE = np.array([0.5, 0.5, 0.5])
HARMONIC = np.sqrt(5 / (16 * np.pi))


@dataclass(frozen=True)
class Settings:
    """What can be tuned."""

    order: int
    cells: int
    """Elements along an edge of each of the paper's patches."""
    bonus: int
    """Added to the order of quadrature."""
    geometry_order: int = 0
    triangles: bool = False
    multipoles: int = 0
    """The order of the fast multipole method. At 0 the whole matrix is factorised."""
    residual: float = 0.0
    """Where the iteration stops, with the fast multipole method."""


BEST = {
    "sphere_laplace": Settings(order=6, cells=2, bonus=3, geometry_order=8),
    "sphere_helmholtz": Settings(order=5, cells=2, bonus=2, geometry_order=6),
    "fichera_laplace": Settings(order=5, cells=2, bonus=0),
    "fichera_helmholtz": Settings(order=3, cells=2, bonus=0, triangles=True),
}


def boundary_mesh(cubes: set[tuple[int, ...]], shift: float, settings: Settings) -> Any:
    """The outside of a union of unit cubes, moved by `shift` along each axis."""
    mesh, count = netgen.meshing.Mesh(dim=3), settings.cells
    face = mesh.Add(netgen.meshing.FaceDescriptor(surfnr=1, domin=1, bc=1))
    vertices: dict[tuple[int, ...], Any] = {}

    def vertex(index: NDArray[Any]) -> Any:
        key = tuple(index)
        if key not in vertices:
            position = netgen.meshing.Pnt(*(index / count + shift))
            vertices[key] = mesh.Add(netgen.meshing.MeshPoint(position))
        return vertices[key]

    for cube, axis, side in itertools.product(sorted(cubes), range(3), (-1, 1)):
        normal, a, b = np.roll(np.eye(3, dtype=int), axis, axis=1)
        if tuple(cube + side * normal) in cubes:
            continue
        for i, j in itertools.product(range(count), repeat=2):
            start = count * (cube + (side > 0) * normal) + i * a + j * b
            quad = [vertex(start + step) for step in (0, a, a + b, b)][::side]
            pieces = [quad[:3], [*quad[2:], quad[0]]] if settings.triangles else [quad]
            for piece in pieces:
                mesh.Add(netgen.meshing.Element2D(face, piece))
    return ng.Mesh(mesh)


def sphere(settings: Settings) -> Any:
    """A cube, blown up so that its mesh lines are at equal angles."""
    mesh = boundary_mesh({(0, 0, 0)}, -0.5, settings)
    ray = ng.CF(tuple(ng.tan(0.5 * np.pi * c) for c in (ng.x, ng.y, ng.z)))
    move = ng.GridFunction(ng.VectorH1(mesh, order=settings.geometry_order))
    move.Set(
        ray / ng.Norm(ray) - ng.CF((ng.x, ng.y, ng.z)),
        definedon=mesh.Boundaries(".*"),
        dual=True,
        bonus_intorder=8,
    )
    mesh.SetDeformation(move)
    return mesh


def fichera(settings: Settings) -> Any:
    """[0, 2]³ less [1, 2] by [0, 1] by [1, 2]."""
    cubes: set[tuple[int, ...]] = set(itertools.product((0, 1), repeat=3))
    return boundary_mesh(cubes - {(1, 0, 1)}, 0.0, settings)


def solve(mesh: Any, is_wave: bool, settings: Settings) -> Any:
    """The density of the single layer."""
    space = ng.SurfaceL2(mesh, order=settings.order, complex=is_wave)
    u, v = space.TnT()
    ds = ng.ds(bonus_intorder=settings.bonus)
    options = {
        "use_fmm": settings.multipoles > 0,
        "fmm_minorder": settings.multipoles or 20,
    }
    if is_wave:
        r = ng.Norm(ng.CF((ng.x, ng.y, ng.z)) - ng.CF(tuple(SOURCE)))
        data = ng.exp(1j * WAVENUMBER * r) / r
        operator = bem.HelmholtzSL(u * ds, WAVENUMBER, **options) * v * ds
    else:
        data = HARMONIC * (2 * ng.z**2 - ng.x**2 - ng.y**2)
        operator = bem.LaplaceSL(u * ds, **options) * v * ds
    load = ng.LinearForm(data * v * ng.ds(bonus_intorder=60 if is_wave else 20)).Assemble().vec
    density = ng.GridFunction(space)
    if not settings.multipoles:
        unknowns = np.arange(space.ndof, dtype=np.int32)
        matrix = np.asarray(operator.CalcSubMatrix(unknowns, unknowns))
        density.vec.FV().NumPy()[:] = np.linalg.solve(matrix, load.FV().NumPy())
        return density
    inverse_mass = ng.BilinearForm(u * v * ng.ds).Assemble().mat.Inverse()
    iterate = solvers.GMResSolver if is_wave else solvers.CGSolver
    solver = iterate(mat=operator.mat, pre=inverse_mass, tol=settings.residual or 1e-10, maxiter=1000)
    density.vec.data = solver * load
    return density


def max_error(mesh: Any, density: Any, is_wave: bool, points: NDArray[Any]) -> float:
    """The largest error of the potential."""
    kind = next(iter(mesh.Elements(ng.BND))).type
    count = mesh.GetNE(ng.BND)
    # Interior points come within 0.3 of the surface, and need the finer rule.
    rule = ng.IntegrationRule(kind, 24 if is_wave else 24 + int(300 / np.sqrt(count)))
    position, jacobian = ng.CF((ng.x, ng.y, ng.z)), ng.specialcf.JacobianMatrix(3, 2)
    if (move := mesh.deformation) is not None:
        # Evaluation on a deformed mesh of high order overflows a fixed heap.
        mesh.UnsetDeformation()
        position, jacobian = position + move, jacobian + ng.Grad(move).Trace() * jacobian
    nodes = mesh.MapToAllElements(rule, ng.BND)
    tangents = jacobian(nodes).reshape(-1, 3, 2)
    areas = np.linalg.norm(np.cross(tangents[..., 0], tangents[..., 1]), axis=1)
    charges = density(nodes).ravel() * areas * np.tile(rule.weights, count)
    sources = position(nodes)
    squares = np.sum(sources**2, axis=1)

    def kernel(r: NDArray[Any]) -> NDArray[Any]:
        return np.asarray(np.exp(1j * WAVENUMBER * r) / r if is_wave else 1 / r)

    field = [kernel(np.sqrt(squares - sources @ (2 * x) + x @ x)) @ charges / (4 * np.pi) for x in points]
    if is_wave:
        exact = kernel(np.linalg.norm(points - SOURCE, axis=1))
    else:
        exact = HARMONIC * (points**2 @ [-1, -1, 2])
    return float(np.max(np.abs(field - exact)))


def main() -> None:
    """Solves the case on the command line, and prints one line of JSON."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("case", choices=BEST)
    parser.add_argument("points", help="a CSV file with the header x,y,z")
    parser.add_argument("--set", action="append", default=[], metavar="NAME=VALUE")
    arguments = parser.parse_args()
    changes = {k: json.loads(v) for k, v in (s.split("=") for s in arguments.set)}
    settings = dataclasses.replace(BEST[arguments.case], **changes)
    shape, equation = arguments.case.split("_")

    ng.SetNumThreads(int(os.environ.get("OMP_NUM_THREADS", "2")))
    ng.SetHeapSize(200_000_000)
    mesh = sphere(settings) if shape == "sphere" else fichera(settings)
    start = time.perf_counter()
    with ng.TaskManager():
        density = solve(mesh, equation == "helmholtz", settings)
    seconds = time.perf_counter() - start

    points = np.loadtxt(arguments.points, delimiter=",", skiprows=1, ndmin=2)
    error = max_error(mesh, density, equation == "helmholtz", points)
    words = ", ".join(f"{k} {v}" for k, v in vars(settings).items() if v or k == "bonus")
    words = f"version {ng.__version__}, {density.space.ndof} unknowns, {words}"
    print(json.dumps({"seconds": seconds, "max_error": error, "settings": words}))


if __name__ == "__main__":
    main()
