"""Acoustic scattering, radiation and capacitance, solved directly on CAD surfaces.

The time factor is exp(-iωt). Normals point out of the solid, in interior problems too.
Conditions hold for the total field. Lengths are metres. Faces and bodies count from 1,
as `isobem info` lists them.
"""

from isobem import _native
from isobem._conditions import (
    Condition,
    Incident,
    dirichlet,
    floating,
    impedance,
    neumann,
    plane_wave,
    point_source,
    robin,
    uniform_field,
    velocity,
)
from isobem._errors import AccuracyWarning, ConvergenceError, Error, InputError
from isobem._geometry import Patch, Surface, read, sew, shape, union
from isobem._media import Material, Plane, dielectric, fluid, plane
from isobem._operators import Operator, Space
from isobem._problem import Capacitance, Monostatic, Numerics, Problem, capacitance
from isobem._results import Conductor, Directivity, PeakField, arc, sound_pressure_level, target_strength
from isobem._solution import Solution, load

__version__ = _native.VERSION

__all__ = [
    "AccuracyWarning",
    "Capacitance",
    "Condition",
    "Conductor",
    "ConvergenceError",
    "Directivity",
    "Error",
    "Incident",
    "InputError",
    "Material",
    "Monostatic",
    "Numerics",
    "Operator",
    "Patch",
    "PeakField",
    "Plane",
    "Problem",
    "Solution",
    "Space",
    "Surface",
    "arc",
    "capacitance",
    "dielectric",
    "dirichlet",
    "floating",
    "fluid",
    "impedance",
    "load",
    "neumann",
    "plane",
    "plane_wave",
    "point_source",
    "read",
    "robin",
    "sew",
    "shape",
    "sound_pressure_level",
    "target_strength",
    "uniform_field",
    "union",
    "velocity",
]
