//! Reading, building and moving geometry.

use std::path::PathBuf;

use isobem::cad_io::Union;
use isobem::nurbs_geom::{self, KnotVector, NurbsPatch};
use isobem::{Affine, ReadOptions, Unit, Vec3, shapes};
use pyo3::prelude::*;

use crate::arrays::{Input, vectors};
use crate::failure::{raise, refuse};
use crate::worker;

#[pyclass(frozen, module = "isobem._native")]
pub(crate) struct Surface(pub(crate) isobem::Surface);

/// The degree and the knots in each direction, then the control points and their weights, with `u` fastest.
type Patch = ([(usize, Vec<f64>); 2], Input, Vec<f64>);

fn patch(
    knots: [(usize, Vec<f64>); 2],
    points: Vec<Vec3>,
    weights: Vec<f64>,
) -> Result<NurbsPatch, nurbs_geom::Error> {
    let [u, v] = knots.map(|(degree, knots)| KnotVector::new(degree, knots));
    NurbsPatch::new([u?, v?], points, weights)
}

fn build(
    py: Python<'_>,
    make: impl FnOnce() -> Result<isobem::Surface, nurbs_geom::Error> + Send + 'static,
) -> PyResult<Surface> {
    worker::run(py, |_| make().map(Surface).map_err(raise))
}

#[pymethods]
impl Surface {
    /// With the notes that the program would warn of.
    #[staticmethod]
    fn read(py: Python<'_>, path: PathBuf, unit: Option<&str>) -> PyResult<(Self, Vec<String>)> {
        let options = ReadOptions::new().unit(unit.map(str::parse::<Unit>).transpose().map_err(refuse)?);
        worker::run(py, move |_| {
            let model = isobem::read_with(&path, &options).map_err(raise)?;
            let grave = model.notes().iter().filter(|note| note.is_grave());
            Ok((
                Self(model.surface().clone()),
                grave.map(|note| format!("{}: {note}", path.display())).collect(),
            ))
        })
    }

    #[staticmethod]
    fn shape(name: &str) -> PyResult<Self> {
        let unknown =
            || refuse(format!("there is no shape \"{name}\"; use one of {}", shapes::NAMES.join(", ")));
        shapes::by_name(name).map(Self).ok_or_else(unknown)
    }

    #[staticmethod]
    fn from_patches(py: Python<'_>, given: Vec<Patch>) -> PyResult<Self> {
        let mut patches = Vec::new();
        for (number, (knots, points, weights)) in (1..).zip(given) {
            let made = patch(knots, vectors(py, &points)?, weights);
            patches.push(made.map_err(|error| refuse(format!("patch {number}: {error}")))?);
        }
        build(py, || isobem::Surface::from_patches(patches))
    }

    #[staticmethod]
    fn union(py: Python<'_>, parts: Vec<PyRef<'_, Self>>) -> PyResult<Self> {
        let parts: Vec<_> = parts.iter().map(|part| part.0.clone()).collect();
        build(py, move || isobem::Surface::union(&parts))
    }

    fn transformed(&self, py: Python<'_>, rows: [[f64; 4]; 3]) -> PyResult<Self> {
        let surface = self.0.clone();
        build(py, move || surface.transformed(&Affine::from_rows(rows)))
    }

    fn named(&self, py: Python<'_>, name: String) -> PyResult<Self> {
        let surface = self.0.clone();
        build(py, move || surface.named(&name))
    }

    /// The area and the volume of all bodies united.
    fn united(&self, py: Python<'_>) -> PyResult<(f64, Option<f64>)> {
        let surface = self.0.clone();
        worker::run(py, move |_| {
            Union::of(&surface).map(|union| (union.outer_area(), union.volume())).map_err(raise)
        })
    }

    fn write(&self, py: Python<'_>, path: PathBuf) -> PyResult<()> {
        py.detach(|| isobem::cad_io::write(&self.0, path)).map_err(raise)
    }

    fn face_areas(&self) -> Vec<f64> {
        (0..self.0.face_count()).map(|face| self.0.face_area(face)).collect()
    }

    fn face_names(&self) -> Vec<Option<&str>> {
        (0..self.0.face_count()).map(|face| self.0.face_name(face)).collect()
    }

    fn body_names(&self) -> Vec<Option<&str>> {
        (0..self.0.body_count()).map(|body| self.0.body_name(body)).collect()
    }

    /// The body and the face of each patch, counted from 1.
    fn owners(&self) -> Vec<(usize, usize)> {
        (0..self.0.patches().len())
            .map(|patch| (self.0.body_of(patch) + 1, self.0.face_of(patch) + 1))
            .collect()
    }

    fn bodies(&self) -> usize {
        self.0.body_count()
    }

    fn volume(&self) -> Option<f64> {
        self.0.volume()
    }

    fn bounding_box(&self) -> [[f64; 3]; 2] {
        self.0.bounding_box().map(Into::into)
    }

    fn defects(&self) -> Vec<String> {
        self.0.defects().iter().map(ToString::to_string).collect()
    }
}
