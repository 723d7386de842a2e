"""The names and arguments of version 0.1.0. Nothing here may ever be changed or removed."""

import inspect
import operator

import numpy as np
import pytest

import isobem

RELEASED = """
Condition(kind, data, patches, body)
dirichlet(value, *, patches="all", body=None)
neumann(value, *, patches="all", body=None)
velocity(value, *, patches="all", body=None)
impedance(value, *, patches="all", body=None)
robin(a, b, g, *, patches="all", body=None)
Incident(kind, vector, amplitude)
plane_wave(direction, amplitude=1)
point_source(position, amplitude=1)
Error
InputError
ConvergenceError(message, result=None)
AccuracyWarning
Surface
Surface.face_areas
Surface.area
Surface.volume
Surface.bodies
Surface.bounding_box
Surface.defects
Surface.transformed(matrix=1.0, offset=(0, 0, 0))
Surface.write(path)
read(path, unit=None)
shape(name)
union(surfaces)
Patch(knots_u, knots_v, points, weights=1.0)
sew(patches)
Operator
Operator.T
Operator.matvec(x)
Operator.rmatvec(x)
Operator.__matmul__(x)
Space(surface, degree, level, *, continuous=False, tolerance=1e-06)
Space.operator(kind, wavenumber=None, *, storage="auto")
Space.mass()
Space.preconditioner(wavenumber=None)
Space.load_vector(data)
Space.potential(kind, density, points, wavenumber=None)
Numerics
Monostatic(far_field, error_estimate)
Capacitance(farads, normalized, error_estimate)
Problem(surface, boundary, *, incident=(), wavenumber=None, frequency=None, domain="exterior", \
sound_speed=343.0, density=1.21)
Problem.solve(*, points=(), gradient=False, directions=(), **numerics)
Problem.monostatic(directions, **numerics)
capacitance(surface, **numerics)
Solution
Solution.evaluate(points)
Solution.gradient(points)
Solution.far_field(directions)
Solution.radiated_power()
Solution.save(path)
Solution.surface
Solution.wavenumber
Solution.error_estimate
Solution.converged
Solution.dofs
Solution.iterations
load(path)
target_strength(far_field)
sound_pressure_level(pressure)
"""
NUMERICS = {
    "tolerance": 1e-5,
    "degree": 1,
    "level": 0,
    "storage": "dense",
    "formulation": "single-layer",
    "solver": "iterative",
    "preconditioner": "jacobi",
    "max_iterations": 100,
    "memory_limit": 4,
    "time_limit": 600,
}


@pytest.mark.parametrize("entry", RELEASED.strip().splitlines())
def test_a_name_takes_the_same_arguments(entry):
    name, _, arguments = entry.partition("(")
    assert name.split(".")[0] in isobem.__all__
    found = operator.attrgetter(name)(isobem)
    if not arguments:
        return
    old = list(inspect.signature(eval(f"lambda {arguments[:-1]}: None")).parameters.values())
    new = {key: value for key, value in inspect.signature(found).parameters.items() if key != "self"}
    for place, parameter in enumerate(old):
        assert (new[parameter.name].kind, new[parameter.name].default) == (parameter.kind, parameter.default)
        assert parameter.kind != parameter.POSITIONAL_OR_KEYWORD or list(new)[place] == parameter.name
    added = new.keys() - {parameter.name for parameter in old}
    assert all(new[key].default is not inspect.Parameter.empty for key in added)


def test_the_keywords_and_attributes_work():
    ball = isobem.shape("sphere")
    assert NUMERICS.keys() <= isobem.Numerics.__annotations__.keys()
    assert isobem.capacitance(ball, **NUMERICS).normalized[0, 0] == pytest.approx(1, rel=1e-4)
    for walls in [isobem.dirichlet(1, body=1)], [isobem.dirichlet(1, patches=p) for p in (iter([1, 2]), "rest")]:
        assert isobem.Problem(ball, walls).solve(**NUMERICS).evaluate([0, 0, 2]) == pytest.approx(0.5, rel=1e-4)
    space = isobem.Space(ball, 1, 0)
    assert space.dimension == 24 and space.mass().shape == (24, 24) and space.mass().dtype == np.float64
    assert issubclass(isobem.InputError, ValueError) and isobem.ConvergenceError("why", 7).result == 7
    assert isinstance(isobem.__version__, str)
