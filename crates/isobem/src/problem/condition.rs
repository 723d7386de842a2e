//! Boundary conditions, and the data in them.

use std::fmt;
use std::sync::Arc;

use bem_operators::BoundaryPoint;
use num_complex::Complex64;

use crate::error::DataError;

type Function = dyn Fn(&[BoundaryPoint], Complex64, &mut [Complex64]) -> Result<(), DataError> + Send + Sync;

/// A function on the surface. A number converts into a constant one.
#[derive(Clone)]
pub struct Data {
    source: Source,
    switches: Vec<Arc<Switch>>,
}

type Switch = dyn Fn(&[BoundaryPoint], Complex64, &mut [f64]) + Send + Sync;

#[derive(Clone)]
enum Source {
    Constant(Complex64),
    Function(Arc<Function>),
}

impl Data {
    /// The function `f(point, wavenumber)`.
    pub fn function<T: Into<Complex64>>(
        f: impl Fn(&BoundaryPoint, Complex64) -> T + Send + Sync + 'static,
    ) -> Self {
        Self::batch(move |points, wavenumber, values| {
            values.iter_mut().zip(points).for_each(|(value, point)| *value = f(point, wavenumber).into());
            Ok(())
        })
    }

    /// A function that is given many points and the wavenumber, and writes a value for each point, or fails.
    pub fn batch(
        f: impl Fn(&[BoundaryPoint], Complex64, &mut [Complex64]) -> Result<(), DataError> + Send + Sync + 'static,
    ) -> Self {
        Self { source: Source::Function(Arc::new(f)), switches: Vec::new() }
    }

    /// Tells that the data may jump or peak where a smooth function changes its sign, as `x > 1` does at the zero of `x − 1`.
    /// The function is given many points and the wavenumber, and writes a value for each point.
    ///
    /// Refinement then finds that place however small it is. Otherwise it scans the data, which shows features down to about a
    /// three-hundredth of the surface's size.
    #[must_use]
    pub fn switching_at(
        mut self,
        f: impl Fn(&[BoundaryPoint], Complex64, &mut [f64]) + Send + Sync + 'static,
    ) -> Self {
        self.switches.push(Arc::new(f));
        self
    }

    /// The values of each function given to [`switching_at`](Self::switching_at).
    pub(crate) fn switches(&self, points: &[BoundaryPoint], wavenumber: Complex64) -> Vec<Vec<f64>> {
        let evaluate = |switch: &Arc<Switch>| {
            let mut values = vec![0.0; points.len()];
            switch(points, wavenumber, &mut values);
            values
        };
        self.switches.iter().map(evaluate).collect()
    }

    pub(crate) fn constant(&self) -> Option<Complex64> {
        if let Source::Constant(value) = self.source { Some(value) } else { None }
    }

    pub(crate) fn evaluate(
        &self,
        points: &[BoundaryPoint],
        wavenumber: Complex64,
    ) -> Result<Vec<Complex64>, DataError> {
        let mut values = vec![self.constant().unwrap_or_default(); points.len()];
        if let Source::Function(f) = &self.source {
            f(points, wavenumber, &mut values)?;
        }
        Ok(values)
    }
}

impl<T: Into<Complex64>> From<T> for Data {
    fn from(value: T) -> Self {
        Self { source: Source::Constant(value.into()), switches: Vec::new() }
    }
}

impl fmt::Debug for Data {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.constant().map_or_else(|| "function".to_owned(), |value| value.to_string()).fmt(f)
    }
}

/// A condition on the total field `u`. The normal `n` points out of the solid, in interior problems too.
#[derive(Clone, Debug)]
pub struct Condition(pub(crate) Kind);

#[derive(Clone, Debug)]
pub(crate) enum Kind {
    Dirichlet(Data),
    Neumann(Data),
    Velocity(Data),
    Impedance(Data),
    Robin([Data; 3]),
    Floating(f64),
}

impl Condition {
    /// `u = value`.
    pub fn dirichlet(value: impl Into<Data>) -> Self {
        Self(Kind::Dirichlet(value.into()))
    }

    /// `∂u/∂n = value`.
    pub fn neumann(value: impl Into<Data>) -> Self {
        Self(Kind::Neumann(value.into()))
    }

    /// The wall moves along `n` at this velocity, in m/s: `∂u/∂n = iωρv` for the pressure `u`.
    pub fn velocity(velocity: impl Into<Data>) -> Self {
        Self(Kind::Velocity(velocity.into()))
    }

    /// The pressure is this impedance, in Pa·s/m, times the velocity into the wall. `ρc` absorbs a wave that meets it head on.
    pub fn impedance(impedance: impl Into<Data>) -> Self {
        Self(Kind::Impedance(impedance.into()))
    }

    /// `a u + b ∂u/∂n = g`, where `b` is nowhere zero.
    pub fn robin(a: impl Into<Data>, b: impl Into<Data>, g: impl Into<Data>) -> Self {
        Self(Kind::Robin([a.into(), b.into(), g.into()]))
    }

    /// A conductor with this charge in coulombs, whose potential is found. Each conductor that the condition names has that charge.
    pub fn floating(charge: f64) -> Self {
        Self(Kind::Floating(charge))
    }

    /// `u = 0`.
    pub fn sound_soft() -> Self {
        Self::dirichlet(0.0)
    }

    /// `∂u/∂n = 0`.
    pub fn sound_hard() -> Self {
        Self::neumann(0.0)
    }

    /// Its kind, as the key that gives it in a case file.
    pub fn name(&self) -> &'static str {
        match self.0 {
            Kind::Dirichlet(_) => "dirichlet",
            Kind::Neumann(_) => "neumann",
            Kind::Velocity(_) => "velocity",
            Kind::Impedance(_) => "impedance",
            Kind::Robin(_) => "robin",
            Kind::Floating(_) => "charge",
        }
    }

    pub(crate) fn is_dirichlet(&self) -> bool {
        matches!(self.0, Kind::Dirichlet(_) | Kind::Floating(_))
    }

    /// A condition is `u = g` or `∂u/∂n = λu + g`. This gives `g`, where `impedance` is `iωρ`.
    pub(crate) fn source(&self, impedance: Complex64) -> Data {
        match &self.0 {
            Kind::Dirichlet(g) | Kind::Neumann(g) => g.clone(),
            Kind::Velocity(velocity) => quotient(impedance, velocity, &1.0.into()),
            Kind::Impedance(_) | Kind::Floating(_) => 0.0.into(),
            Kind::Robin([_, b, g]) => quotient(Complex64::ONE, g, b),
        }
    }

    /// `λ`, where `side` is 1 in an exterior domain and −1 in an interior one.
    pub(crate) fn admittance(&self, impedance: Complex64, side: f64) -> Data {
        match &self.0 {
            Kind::Impedance(wall) => quotient(-side * impedance, &1.0.into(), wall),
            Kind::Robin([a, b, _]) => quotient(-Complex64::ONE, a, b),
            _ => 0.0.into(),
        }
    }
}

fn quotient(factor: Complex64, above: &Data, below: &Data) -> Data {
    if let (Some(above), Some(below)) = (above.constant(), below.constant()) {
        return (factor * above).fdiv(below).into();
    }
    let switches = [&above.switches[..], &below.switches].concat();
    let (above, below) = (above.clone(), below.clone());
    let data = Data::batch(move |points, wavenumber, values| {
        let pairs = above.evaluate(points, wavenumber)?.into_iter().zip(below.evaluate(points, wavenumber)?);
        values
            .iter_mut()
            .zip(pairs)
            .for_each(|(value, (above, below))| *value = (factor * above).fdiv(below));
        Ok(())
    });
    Data { switches, ..data }
}

/// The faces that a condition applies to. Faces and bodies count from 0.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Faces {
    /// Every face.
    All,
    /// Those that no other condition names.
    Rest,
    /// These, as the geometry file numbers them.
    List(Vec<usize>),
    /// All faces of a body.
    Body(usize),
}
