//! The words in which a wall's integral equation is written.

use bem_operators::{Integral, Symbol};
use num_complex::Complex64;

/// The two densities of `u = u_inc + Sσ + Dμ`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Density {
    Sigma,
    Mu,
}

/// One of something for each density.
#[derive(Clone, Debug, Default)]
pub(crate) struct Layers<T> {
    pub(crate) sigma: T,
    pub(crate) mu: T,
}

impl<T> Layers<T> {
    pub(crate) fn from_fn(mut make: impl FnMut(Density) -> T) -> Self {
        Self { sigma: make(Density::Sigma), mu: make(Density::Mu) }
    }

    pub(crate) fn get(&self, density: Density) -> &T {
        match density {
            Density::Sigma => &self.sigma,
            Density::Mu => &self.mu,
        }
    }
}

/// A function on the wall. An integral takes its density from the whole surface.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Operand {
    Integral(Integral, Density),
    /// `u_inc`.
    Incident,
    /// `∂u_inc/∂n`.
    IncidentSlope,
    /// `g`, of the boundary condition.
    Data,
}

pub(super) const SIGMA: Operand = Operand::Integral(Integral::Mass, Density::Sigma);
pub(super) const MU: Operand = Operand::Integral(Integral::Mass, Density::Mu);
pub(super) const V_SIGMA: Operand = Operand::Integral(Integral::SingleLayer, Density::Sigma);
pub(super) const K_MU: Operand = Operand::Integral(Integral::DoubleLayer, Density::Mu);
pub(super) const K_ADJOINT_SIGMA: Operand = Operand::Integral(Integral::AdjointDoubleLayer, Density::Sigma);
pub(super) const W_MU: Operand = Operand::Integral(Integral::Hypersingular, Density::Mu);

/// A linear combination of operands.
#[derive(Clone, Debug, Default)]
pub(crate) struct Sum(Vec<(Complex64, Operand)>);

impl Sum {
    /// The limit of `u` on a side of the wall: 1 for that to which the normal points, −1 for the other.
    pub(super) fn value(side: f64) -> Self {
        Self::value_of_single_layer().plus(0.5 * side, MU)
    }

    /// `u` where `μ = 0`, so that it does not jump.
    pub(super) fn value_of_single_layer() -> Self {
        Self::default().plus(1.0, Operand::Incident).plus(1.0, V_SIGMA).plus(1.0, K_MU)
    }

    /// The limit of `∂u/∂n` on a side of the wall.
    pub(super) fn slope(side: f64) -> Self {
        Self::slope_of_double_layer().plus(-0.5 * side, SIGMA)
    }

    /// `∂u/∂n` where `σ = 0`, so that it does not jump.
    pub(super) fn slope_of_double_layer() -> Self {
        Self::default().plus(1.0, Operand::IncidentSlope).plus(1.0, K_ADJOINT_SIGMA).plus(-1.0, W_MU)
    }

    pub(super) fn plus(mut self, factor: impl Into<Complex64>, operand: Operand) -> Self {
        self.0.push((factor.into(), operand));
        self
    }

    pub(super) fn times(self, factor: impl Into<Complex64> + Copy) -> Self {
        Self(self.0.into_iter().map(|(own, operand)| (own * factor.into(), operand)).collect())
    }

    pub(super) fn minus(mut self, other: Self) -> Self {
        self.0.extend(other.times(-1.0).0);
        self
    }

    pub(crate) fn operands(&self) -> impl Iterator<Item = Operand> {
        self.0.iter().map(|&(_, operand)| operand)
    }

    pub(crate) fn factor(&self, wanted: Operand) -> Complex64 {
        self.0.iter().filter(|&&(_, operand)| operand == wanted).map(|&(factor, _)| factor).sum()
    }
}

/// What one side of an interface has of the flux that both sides share.
#[derive(Clone, Debug)]
pub(crate) struct Transmission {
    /// `σ` is this multiple of the flux's unknown.
    pub(crate) sigma_per_flux: f64,
    /// With that of the other side it vanishes, tested with the flux's splines.
    pub(crate) continuity: Sum,
}

/// What the densities are on a wall, and which equation holds there.
#[derive(Clone, Debug)]
pub(crate) struct Form {
    /// The equation is tested with this density's splines.
    pub(crate) unknown: Density,
    /// `σ` holds this multiple of `μ`.
    pub(crate) sigma_per_mu: Complex64,
    /// Each density holds this multiple of the data `g`.
    pub(crate) per_datum: Layers<f64>,
    /// It vanishes.
    pub(crate) equation: Sum,
    /// None unless it is a side of an interface.
    pub(crate) transmission: Option<Transmission>,
}

impl Form {
    /// With the other density zero.
    pub(super) fn new(unknown: Density, equation: Sum) -> Self {
        Self {
            unknown,
            sigma_per_mu: Complex64::ZERO,
            per_datum: Layers::default(),
            equation,
            transmission: None,
        }
    }

    /// Those of all its equations.
    pub(crate) fn operands(&self) -> impl Iterator<Item = Operand> {
        self.equation
            .operands()
            .chain(self.transmission.iter().flat_map(|shared| shared.continuity.operands()))
    }

    /// An operand's factor in the flux that the field misses behind the wall of an exterior domain, where `μ = u`.
    pub(crate) fn leak(&self, operand: Operand) -> Complex64 {
        match self.unknown {
            Density::Mu => self.equation.factor(operand),
            Density::Sigma => -Sum::slope(-1.0).factor(operand),
        }
    }

    /// The principal part of the equation's operator on its unknown, for the preconditioner.
    pub(crate) fn symbol(&self) -> Symbol {
        let [sigma, mu] = match self.unknown {
            Density::Sigma => [Complex64::ONE, Complex64::ZERO],
            Density::Mu => [self.sigma_per_mu, Complex64::ONE],
        };
        Symbol {
            single_layer: self.equation.factor(V_SIGMA) * sigma,
            mass: self.equation.factor(SIGMA) * sigma + self.equation.factor(MU) * mu,
            hypersingular: self.equation.factor(W_MU) * mu,
        }
    }
}
