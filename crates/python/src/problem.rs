//! Stating and solving problems.

use isobem::{Complex64, Condition, Data, Domain, Faces, Incident, Material, Medium, Plane};
use pyo3::prelude::*;
use pyo3::types::PyDict;

use crate::arrays::{Input, Output, call, from_complexes, vectors};
use crate::failure::{choose, raise, refuse, whole};
use crate::solution::Solution;
use crate::surface::Surface;
use crate::{numerics, worker};

#[pyclass(frozen, module = "isobem._native")]
pub(crate) struct Problem(isobem::Problem);

/// A boundary condition, named as in a case file. Its faces and its body count from 1.
#[derive(FromPyObject)]
struct Wall<'py> {
    kind: String,
    data: Vec<Bound<'py, PyAny>>,
    patches: Bound<'py, PyAny>,
    body: Option<Bound<'py, PyAny>>,
}

#[derive(FromPyObject)]
struct Wave {
    kind: String,
    vector: [f64; 3],
    amplitude: Complex64,
}

/// A material on one body, which counts from 1.
#[derive(FromPyObject)]
struct Filling<'py> {
    body: Bound<'py, PyAny>,
    permittivity: Option<f64>,
    density: f64,
    sound_speed: Complex64,
}

#[derive(FromPyObject)]
struct Mirror {
    normal: [f64; 3],
    offset: f64,
    kind: String,
    symmetry: bool,
}

/// The permittivity of the surroundings, the materials and the planes.
#[derive(FromPyObject)]
pub(crate) struct Media<'py>(f64, Vec<Filling<'py>>, Vec<Mirror>);

impl Media<'_> {
    fn surround(self, problem: isobem::Problem) -> PyResult<isobem::Problem> {
        let Self(permittivity, fillings, mirrors) = self;
        let material = |filling: Filling<'_>| {
            let fluid = Material::fluid(filling.density, filling.sound_speed);
            Ok((
                whole("body", &filling.body, 1)? - 1,
                filling.permittivity.map_or(fluid, Material::dielectric),
            ))
        };
        let plane = |Mirror { normal, offset, kind, symmetry }| {
            let kinds = [("rigid", false), ("insulating", false), ("soft", true), ("grounded", true)];
            let plane = if choose("kind", &kind, &kinds)? {
                Plane::soft(normal, offset)
            } else {
                Plane::rigid(normal, offset)
            };
            Ok(if symmetry { plane.symmetry() } else { plane })
        };
        let planes = mirrors.into_iter().map(plane).collect::<PyResult<Vec<_>>>()?;
        let materials = fillings.into_iter().map(material).collect::<PyResult<Vec<_>>>()?;
        Ok(problem.permittivity(permittivity).planes(planes).materials(materials))
    }
}

fn data(value: &Bound<'_, PyAny>) -> PyResult<Data> {
    if !value.is_callable() {
        return Ok(value.extract::<Complex64>()?.into());
    }
    let function = value.clone().unbind();
    Ok(Data::batch(move |points, _, values| Ok(call(&function, points, values)?)))
}

impl Wall<'_> {
    fn faces(&self) -> PyResult<Faces> {
        if let Some(body) = &self.body {
            return Ok(Faces::Body(whole("body", body, 1)? - 1));
        }
        match self.patches.extract::<String>() {
            Ok(word) => Ok(if choose("faces", &word, &[("all", true), ("rest", false)])? {
                Faces::All
            } else {
                Faces::Rest
            }),
            Err(_) => {
                let faces = self.patches.try_iter()?.map(|face| Ok(whole("faces", &face?, 1)? - 1));
                Ok(Faces::List(faces.collect::<PyResult<_>>()?))
            }
        }
    }

    fn condition(&self) -> PyResult<Condition> {
        Ok(match (self.kind.as_str(), &self.data[..]) {
            ("dirichlet", [value]) => Condition::dirichlet(data(value)?),
            ("neumann", [value]) => Condition::neumann(data(value)?),
            ("velocity", [value]) => Condition::velocity(data(value)?),
            ("impedance", [value]) => Condition::impedance(data(value)?),
            ("robin", [a, b, g]) => Condition::robin(data(a)?, data(b)?, data(g)?),
            ("charge", [charge]) => Condition::floating(charge.extract::<Complex64>()?.re),
            (kind, _) => return Err(refuse(format!("there is no condition \"{kind}\""))),
        })
    }
}

#[pymethods]
impl Problem {
    #[new]
    fn new(
        surface: &Surface,
        wavenumber: Option<Complex64>,
        domain: &str,
        medium: [f64; 2],
        walls: Vec<Wall<'_>>,
        waves: Vec<Wave>,
        media: Media<'_>,
    ) -> PyResult<Self> {
        let mut problem = match wavenumber {
            Some(wavenumber) => isobem::Problem::helmholtz(&surface.0, wavenumber),
            None => isobem::Problem::laplace(&surface.0),
        }
        .domain(choose("domain", domain, &[("exterior", Domain::Exterior), ("interior", Domain::Interior)])?)
        .medium(Medium::new(medium[0], medium[1]));
        problem = media.surround(problem)?;
        for wall in walls {
            problem = problem.condition(wall.faces()?, wall.condition()?);
        }
        for Wave { kind, vector, amplitude } in waves {
            let field = match kind.as_str() {
                "plane_wave" => Incident::plane_wave(vector),
                "uniform_field" => Incident::uniform_field(vector),
                _ => Incident::point_source(vector),
            };
            problem = problem.incident(field.amplitude(amplitude));
        }
        problem.faces_of_conditions().map_err(raise)?;
        Ok(Self(problem))
    }

    fn solve(
        &self,
        points: Input,
        gradient: bool,
        directions: Input,
        power: bool,
        settings: &Bound<'_, PyDict>,
    ) -> PyResult<Solution> {
        let (py, numerics) = (settings.py(), numerics::read(settings)?);
        let problem = self
            .0
            .clone()
            .watch_points(&vectors(py, &points)?, gradient)
            .watch_far_field(&vectors(py, &directions)?);
        let problem = if power { problem.watch_power() } else { problem };
        worker::run(py, move |stop| problem.solve(&stop.watching(numerics)).map(Solution).map_err(raise))
    }

    fn monostatic<'py>(
        &self,
        directions: Input,
        settings: &Bound<'py, PyDict>,
    ) -> PyResult<(Output<'py>, Solution)> {
        let (py, numerics) = (settings.py(), numerics::read(settings)?);
        let (problem, directions) = (self.0.clone(), vectors(py, &directions)?);
        let scan = worker::run(py, move |stop| {
            problem.monostatic(&directions, &stop.watching(numerics)).map_err(raise)
        })?;
        Ok((from_complexes(py, &scan.far_field), Solution(scan.first)))
    }

    fn radiation_impedance(&self, py: Python<'_>, solution: &Solution) -> PyResult<Option<Complex64>> {
        let problem = self.0.clone();
        solution.ask(py, move |solution| problem.radiation_impedance(&solution))
    }

    /// Each with its number on the solution's surface, its bodies, its potential and its charge.
    fn conductors(&self, py: Python<'_>, solution: &Solution) -> PyResult<Vec<Conductor>> {
        let problem = self.0.clone();
        let conductors = solution.ask(py, move |solution| problem.conductors(&solution))?;
        Ok(conductors
            .iter()
            .map(|each| (each.body + 1, from_one(&each.bodies), each.potential, each.charge))
            .collect())
    }
}

type Conductor = (usize, Vec<usize>, f64, f64);
type Rows<T> = Vec<Vec<T>>;

fn from_one(numbers: &[usize]) -> Vec<usize> {
    numbers.iter().map(|number| number + 1).collect()
}

/// The matrix in farads and over `4πε₀`, the bodies of each row, and the solution that holds the report.
#[pyfunction]
pub(crate) fn capacitance(
    surface: &Surface,
    media: Media<'_>,
    settings: &Bound<'_, PyDict>,
) -> PyResult<([Rows<f64>; 2], Rows<usize>, Solution)> {
    let (problem, numerics) =
        (media.surround(isobem::Problem::laplace(&surface.0))?, numerics::read(settings)?);
    let result =
        worker::run(settings.py(), move |stop| problem.capacitance(&stop.watching(numerics)).map_err(raise))?;
    let bodies = result.conductors.iter().map(|bodies| from_one(bodies)).collect();
    Ok(([result.farads(), result.normalized], bodies, Solution(result.first)))
}
