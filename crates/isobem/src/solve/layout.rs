//! The unknowns of a discretisation, and the maps between them and the splines, which do not depend on the frequency.

use std::ops::ControlFlow;
use std::sync::{Arc, OnceLock};

use bem_operators::{
    BoundaryPoint, ContinuousSpace, FastDiagonalisation, Integral, Operator, Role, Space, SparseMatrix,
    Symbol,
};
use num_complex::Complex64;

use crate::error::{DataError, Error, require};
use crate::formulation::{Form, Scheme, Treatment, Wall};
use crate::piecewise::PiecewiseSpace;
use crate::problem::Data;

/// A map on vectors of this length, as `krylov` takes it.
pub(super) fn operator<T: Copy>(
    dimension: usize,
    f: &dyn Fn(&[T]) -> Vec<T>,
) -> impl krylov::LinearOperator<T> {
    krylov::from_fn(dimension, move |x: &[T], y: &mut [T]| {
        y.iter_mut().zip(f(x)).for_each(|(y, value)| *y = value)
    })
}

/// The system's unknowns are the free coefficients of `μ`, then those of `σ`, then the fluxes through interfaces.
#[derive(Clone)]
pub(crate) struct Layout {
    /// The mesh, on which each patch is once.
    pub(crate) space: PiecewiseSpace,
    /// The same on each side of a patch. All that follows is numbered by it.
    sides: PiecewiseSpace,
    /// The spline on the front and on the back, for each flux.
    pub(crate) fluxes: Vec<[usize; 2]>,
    /// With a wall for each piece.
    pub(crate) scheme: Scheme,
    /// The piece of each spline.
    pub(crate) piece_of: Vec<usize>,
    /// The spline coefficients of `μ` from its unknowns, and from its given values.
    pub(crate) free: SparseMatrix,
    pub(crate) fixed: SparseMatrix,
    /// The splines on which `σ` is unknown.
    pub(crate) charges: Vec<usize>,
    /// Only if there is a use for it.
    pub(crate) mass: Option<Arc<SparseMatrix>>,
    mass_inverse: Arc<OnceLock<FastDiagonalisation<Complex64>>>,
    tolerance: f64,
}

impl Layout {
    pub(crate) fn new(pieces: PiecewiseSpace, scheme: &Scheme, tolerance: f64) -> Result<Self, Error> {
        let (sides, facings) = (scheme.scene.on_sides(&pieces)?, scheme.scene.facings_in(&pieces.splines));
        let (space, scheme) = (&sides.splines, scheme.on(&sides.pieces));
        let mut fluxes = Vec::new();
        for (back, facing) in facings.iter().enumerate() {
            if facing.is_back && scheme.walls[back].treatment == Treatment::Interface {
                let ([front, back], [nu, nv]) = (
                    [facing.patch, back].map(|side| space.unknowns(side).start),
                    space.knots(facing.patch).map(|knots| knots.dimension()),
                );
                fluxes.extend((0..nu * nv).map(|n| [front + n, back + n / nu + n % nu * nv]));
            }
        }
        let piece_of: Vec<usize> =
            (0..space.patch_count()).flat_map(|patch| space.unknowns(patch).map(move |_| patch)).collect();
        let roles: Vec<Role> = scheme.walls.iter().map(Wall::role).collect();
        let (free_splines, charges): (Vec<usize>, _) =
            (0..piece_of.len()).partition(|&i| roles[piece_of[i]] == Role::Free);
        let selection = |chosen: &[usize]| {
            SparseMatrix::from_rows(piece_of.len(), chosen.iter().map(|&i| [(i, 1.0)])).transposed()
        };
        // Only the hypersingular operator needs `μ` to be continuous.
        require(
            space.degree() > 0 || !scheme.operators().contains(&Operator::Hypersingular),
            "degree",
            || "must be 1 or more for conditions other than Dirichlet's".into(),
        )?;
        let (free, fixed) = if space.degree() == 0 || free_splines.is_empty() {
            (selection(&free_splines), selection(&[]))
        } else {
            let continuous = ContinuousSpace::with_roles(space, &roles)?;
            (continuous.free().clone(), continuous.fixed().clone())
        };
        let has_mass = scheme.has_double_layer()
            || scheme.integrals().iter().any(|&(integral, _)| integral == Integral::Mass);
        let mass = has_mass.then(|| space.mass_matrix(0.01 * tolerance)).transpose()?.map(Arc::new);
        let layout = Self {
            space: pieces,
            sides,
            fluxes,
            scheme,
            piece_of,
            free,
            fixed,
            charges,
            mass,
            mass_inverse: Arc::default(),
            tolerance,
        };
        require(layout.dimension() > 0, "level", || {
            "is too low: at this degree the mesh has no unknowns".into()
        })?;
        Ok(layout)
    }

    /// The same for another frequency, unless that needs other equations.
    pub(crate) fn with_scheme(&self, scheme: &Scheme) -> Option<Self> {
        let scheme = scheme.on(&self.sides.pieces);
        (scheme.treatments() == self.scheme.treatments()).then(|| Self { scheme, ..self.clone() })
    }

    /// Those on all sides.
    pub(crate) fn splines(&self) -> &Space {
        &self.sides.splines
    }

    /// Boundary data at points of one piece. The user's function sees them as points of their patch.
    pub(crate) fn evaluate(
        &self,
        data: &Data,
        points: &[BoundaryPoint],
        wavenumber: Complex64,
    ) -> Result<Vec<Complex64>, DataError> {
        if self.space.is_whole() || data.constant().is_some() {
            return data.evaluate(points, wavenumber);
        }
        let mut points = points.to_vec();
        for point in &mut points {
            let piece = self.space.pieces[point.patch];
            (point.patch, point.parameters) =
                (piece.patch, [0, 1].map(|d| piece.to_patch(d, point.parameters[d])));
        }
        data.evaluate(&points, wavenumber)
    }

    pub(crate) fn dimension(&self) -> usize {
        self.free.columns() + self.charges.len() + self.fluxes.len()
    }

    pub(crate) fn wall(&self, spline: usize) -> &Wall {
        &self.scheme.walls[self.piece_of[spline]]
    }

    pub(crate) fn treatment(&self, spline: usize) -> Treatment {
        self.scheme.walls[self.piece_of[spline]].treatment
    }

    pub(crate) fn form(&self, spline: usize) -> &Form {
        &self.scheme.walls[self.piece_of[spline]].form
    }

    /// `M x`; zero if there is no use for it.
    pub(crate) fn times_mass<T: bem_operators::Scalar>(&self, x: &[T]) -> Vec<T> {
        self.mass.as_ref().map_or_else(|| vec![T::default(); x.len()], |mass| mass.apply(x))
    }

    fn approximate_inverse(&self, load: &[Complex64]) -> Vec<Complex64> {
        let new = || FastDiagonalisation::new(self.splines(), Complex64::ZERO, &|_| Symbol::MASS);
        self.mass_inverse.get_or_init(new).apply(load).unwrap_or_default()
    }

    /// The spline whose integrals against the basis are `load`.
    pub(crate) fn project(&self, load: &[Complex64]) -> Result<Vec<Complex64>, Error> {
        self.solve_mass(load, |x| self.times_mass(x), |r| self.approximate_inverse(r))
    }

    /// The continuous function nearest to the data with this `load` on the patches where `μ` is given.
    pub(crate) fn project_fixed(&self, load: &[Complex64]) -> Result<Vec<Complex64>, Error> {
        let is_given = |spline: usize| self.form(spline).per_datum.mu != 0.0;
        let rows = (0..load.len()).map(|i| self.fixed.row(i).iter().copied().filter(move |_| is_given(i)));
        let basis = SparseMatrix::from_rows(self.fixed.columns(), rows);
        let (test, average) = (basis.transposed(), self.averaging(&basis, |_| true));
        let spread = average.transposed();
        let product = |x: &[Complex64]| test.apply(&self.times_mass(&basis.apply(x)));
        let values = self.solve_mass(&test.apply(load), product, |r| {
            average.apply(&self.approximate_inverse(&spread.apply(r)))
        })?;
        Ok(self.fixed.apply(&values))
    }

    fn solve_mass(
        &self,
        load: &[Complex64],
        product: impl Fn(&[Complex64]) -> Vec<Complex64>,
        inverse: impl Fn(&[Complex64]) -> Vec<Complex64>,
    ) -> Result<Vec<Complex64>, Error> {
        let (mut x, options) =
            (vec![Complex64::ZERO; load.len()], krylov::Options::new((1e-3 * self.tolerance).max(1e-15)));
        let [product, inverse] =
            [&product as &dyn Fn(&[Complex64]) -> Vec<Complex64>, &inverse].map(|f| operator(load.len(), f));
        let go_on = |_, _| ControlFlow::Continue(());
        let statistics = krylov::cg(&product, &inverse, load, &mut x, &options.max_iterations(1000), go_on)?;
        // The target is far below the tolerance, and round-off may keep the residual above it.
        if statistics.residual <= self.tolerance.max(1e-12) {
            Ok(x)
        } else {
            Err(Error::IllPosed(
                "the boundary data cannot be projected: some patch is nearly degenerate".into(),
            ))
        }
    }

    /// A left inverse of `basis`: each of its functions gets the mean of the splines that it joins, weighted by their
    /// mass where `by_mass` says so of them.
    pub(crate) fn averaging(&self, basis: &SparseMatrix, by_mass: impl Fn(usize) -> bool) -> SparseMatrix {
        let masses = self.times_mass(&vec![1.0; basis.rows()]);
        let mut rows = vec![Vec::new(); basis.columns()];
        for spline in 0..basis.rows() {
            if let &[(column, 1.0)] = basis.row(spline) {
                rows[column].push((spline, if by_mass(spline) { masses[spline] } else { 1.0 }));
            }
        }
        let normalised = |row: Vec<(usize, f64)>| {
            let total: f64 = row.iter().map(|&(_, weight)| weight).sum();
            row.into_iter().map(move |(spline, weight)| (spline, weight / total))
        };
        SparseMatrix::from_rows(basis.rows(), rows.into_iter().map(normalised))
    }
}
