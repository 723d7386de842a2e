//! Spline spaces and their Galerkin matrices, for those who write their own formulation.

use std::ops::Mul;
use std::sync::{Arc, Mutex, PoisonError};

use isobem::bem_operators::{
    self, Assembler, ContinuousSpace, Equation, FastDiagonalisation, Helmholtz, Laplace, Mesh, Potential,
    Scalar, SparseMatrix, Symbol,
};
use isobem::{Complex64, Storage, Vec3};
use pyo3::prelude::*;

use crate::arrays::{Input, Output, call, complexes, from_complexes, from_reals, vectors};
use crate::failure::{choose, raise, refuse, whole};
use crate::numerics::STORAGES;
use crate::surface::Surface;
use crate::worker::{self, Stop};

type Outcome<T> = Result<T, bem_operators::Error>;

/// `A x`, or `Aᵀ x` if the flag is set.
type Product<T> = Box<dyn Fn(&[T], bool) -> Outcome<Vec<T>> + Send + Sync>;

enum Map {
    Real(Product<f64>),
    Complex(Product<Complex64>),
}

#[pyclass(frozen, module = "isobem._native")]
pub(crate) struct Operator(Map);

#[pymethods]
impl Operator {
    fn is_complex(&self) -> bool {
        matches!(self.0, Map::Complex(_))
    }

    /// On a vector of its own type and size.
    fn apply<'py>(&self, py: Python<'py>, x: Input, transposed: bool) -> PyResult<Output<'py>> {
        Ok(match &self.0 {
            Map::Real(product) => {
                let x = x.to_vec(py)?;
                from_reals(py, py.detach(|| product(&x, transposed)).map_err(raise)?)
            }
            Map::Complex(product) => {
                let x = complexes(py, &x)?;
                from_complexes(py, &py.detach(|| product(&x, transposed)).map_err(raise)?)
            }
        })
    }
}

#[pyclass(frozen, skip_from_py_object, module = "isobem._native")]
#[derive(Clone)]
pub(crate) struct Space {
    splines: bem_operators::Space,
    /// For a continuous space, the matrix from its coefficients to the splines', and the transpose.
    embedding: Option<Arc<[SparseMatrix; 2]>>,
    tolerance: f64,
}

impl Space {
    /// To the splines' coefficients, or with `back` by the transpose.
    fn embed<T: Scalar + Mul<f64, Output = T>>(&self, x: Vec<T>, back: bool) -> Vec<T> {
        match &self.embedding {
            Some(matrices) => matrices[usize::from(back)].apply(&x),
            None => x,
        }
    }

    fn restrict<T: Scalar>(
        self,
        product: impl Fn(&[T], bool) -> Outcome<Vec<T>> + Send + Sync + 'static,
    ) -> Product<T> {
        Box::new(move |x, transposed| {
            Ok(self.embed(product(&self.embed(x.to_vec(), false), transposed)?, true))
        })
    }

    fn assemble<E: Equation>(
        self,
        equation: E,
        operator: bem_operators::Operator,
        storage: Storage,
        stop: &Stop,
    ) -> Outcome<Product<E::Value>> {
        let monitor = |_| stop.check();
        let assembler = Assembler::new(&self.splines, equation).tolerance(self.tolerance).storage(storage);
        let matrix = assembler.monitor(&monitor).assemble(operator)?;
        Ok(self.restrict(
            move |x, transposed| if transposed { matrix.apply_transpose(x) } else { matrix.apply(x) },
        ))
    }

    fn layer<E: Equation>(
        &self,
        equation: E,
        (density, is_double): (&[Complex64], bool),
        points: &[Vec3],
        stop: &Stop,
    ) -> Outcome<Vec<Complex64>> {
        let monitor = |_| stop.check();
        let potential = Potential::new(&self.splines, equation).tolerance(self.tolerance).monitor(&monitor);
        if is_double { potential.double_layer(density) } else { potential.single_layer(density) }
            .values(points)
    }

    fn inverse<T: Scalar>(&self, wavenumber: Complex64) -> Product<T> {
        let inverse = FastDiagonalisation::new(&self.splines, wavenumber, &|_| Symbol::SINGLE_LAYER);
        // It is symmetric.
        Box::new(move |x, _| inverse.apply(x))
    }
}

#[pymethods]
impl Space {
    #[new]
    fn new(
        surface: &Surface,
        degree: &Bound<'_, PyAny>,
        level: &Bound<'_, PyAny>,
        continuous: bool,
        tolerance: f64,
    ) -> PyResult<Self> {
        let (py, degree, level) = (degree.py(), whole("degree", degree, 0)?, whole("level", level, 0)?);
        let mesh = Mesh::new(&surface.0);
        worker::run(py, move |_| {
            let mesh = if continuous { mesh.cut_at_junctions() } else { mesh };
            let splines = mesh
                .refined(level)
                .and_then(|mesh| bem_operators::Space::new(mesh, degree))
                .map_err(raise)?;
            let glued = continuous.then(|| ContinuousSpace::new(&splines)).transpose().map_err(raise)?;
            let embedding = glued.map(|glued| Arc::new([glued.free().clone(), glued.free().transposed()]));
            Ok(Self { splines, embedding, tolerance })
        })
    }

    fn dimension(&self) -> usize {
        self.embedding.as_ref().map_or(self.splines.dimension(), |matrices| matrices[0].columns())
    }

    fn operator(
        &self,
        py: Python<'_>,
        kind: &str,
        wavenumber: Option<Complex64>,
        storage: &str,
    ) -> PyResult<Operator> {
        use bem_operators::Operator::{DoubleLayer, Hypersingular, SingleLayer};
        let kinds =
            [("single_layer", SingleLayer), ("double_layer", DoubleLayer), ("hypersingular", Hypersingular)];
        let (space, kind, storage) =
            (self.clone(), choose("kind", kind, &kinds)?, choose("storage", storage, STORAGES)?);
        if kind == Hypersingular && self.embedding.is_none() {
            return Err(refuse("the hypersingular operator needs a space with continuous=True"));
        }
        let equation = wavenumber.map(Helmholtz::new).transpose().map_err(raise)?;
        worker::run(py, move |stop| {
            let map = match equation {
                Some(equation) => space.assemble(equation, kind, storage, &stop).map(Map::Complex),
                None => space.assemble(Laplace, kind, storage, &stop).map(Map::Real),
            };
            map.map(Operator).map_err(raise)
        })
    }

    fn mass(&self, py: Python<'_>) -> PyResult<Operator> {
        let matrix = py.detach(|| self.splines.mass_matrix(self.tolerance)).map_err(raise)?;
        Ok(Operator(Map::Real(self.clone().restrict(move |x, _| Ok(matrix.apply(x))))))
    }

    fn preconditioner(&self, py: Python<'_>, wavenumber: Option<Complex64>) -> PyResult<Operator> {
        if self.embedding.is_some() {
            return Err(refuse("the preconditioner needs a space with continuous=False"));
        }
        wavenumber.map(Helmholtz::new).transpose().map_err(raise)?;
        Ok(Operator(py.detach(|| match wavenumber {
            Some(wavenumber) => Map::Complex(self.inverse(wavenumber)),
            None => Map::Real(self.inverse(Complex64::ZERO)),
        })))
    }

    fn load_vector<'py>(&self, py: Python<'py>, function: Py<PyAny>) -> PyResult<Output<'py>> {
        let space = self.clone();
        let load = worker::run(py, move |stop| {
            let raised = Mutex::new(None);
            let first = || raised.lock().unwrap_or_else(PoisonError::into_inner);
            let loads = space.splines.load_vectors(1, space.tolerance, &|points, values| {
                let goes_on = stop.check().is_continue() && first().is_none();
                if goes_on && let Err(error) = call(&function, points, values) {
                    first().get_or_insert(error);
                }
            });
            let error = first().take();
            error.map_or_else(|| Ok(space.embed(loads.map_err(raise)?.concat(), true)), Err)
        })?;
        Ok(from_complexes(py, &load))
    }

    fn potential<'py>(
        &self,
        py: Python<'py>,
        density: Input,
        is_double: bool,
        points: Input,
        wavenumber: Option<Complex64>,
    ) -> PyResult<Output<'py>> {
        let (space, density, points) =
            (self.clone(), self.embed(complexes(py, &density)?, false), vectors(py, &points)?);
        let equation = wavenumber.map(Helmholtz::new).transpose().map_err(raise)?;
        let values = worker::run(py, move |stop| {
            match equation {
                Some(equation) => space.layer(equation, (&density, is_double), &points, &stop),
                None => space.layer(Laplace, (&density, is_double), &points, &stop),
            }
            .map_err(raise)
        })?;
        Ok(from_complexes(py, &values))
    }
}
