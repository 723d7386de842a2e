//! Tensor-product splines s(u, v) = Σ cᵢⱼ Nᵢ(u) Nⱼ(v).

use crate::blossom::{Transfer, combine};
use crate::spline::{check_coefficients, with_scratch};
use crate::{Error, KnotVector, collocation};

/// A spline of two variables with coefficients in ℝᴰ, the first index fastest.
///
/// A `direction` is 0 for u and 1 for v; any other panics, like an index out of bounds.
#[derive(Clone, Debug, PartialEq)]
pub struct TensorSpline<const D: usize> {
    knots: [KnotVector; 2],
    coefficients: Vec<[f64; D]>,
}

impl<const D: usize> TensorSpline<D> {
    /// Takes one finite coefficient for each product of basis functions.
    pub fn new(knots: [KnotVector; 2], coefficients: Vec<[f64; D]>) -> Result<Self, Error> {
        check_coefficients(&coefficients, knots[0].dimension().saturating_mul(knots[1].dimension()))?;
        Ok(Self { knots, coefficients })
    }

    /// The spline that equals `f` on the grid of Greville points; see [`crate::Spline::interpolate`].
    pub fn interpolate(
        knots: [KnotVector; 2],
        mut f: impl FnMut(f64, f64) -> [f64; D],
    ) -> Result<Self, Error> {
        let us = knots[0].greville();
        let mut values = Vec::new();
        for v in knots[1].greville() {
            values.extend(us.iter().map(|&u| f(u, v)));
        }
        collocation::solve(&knots[0], &mut values, 1)?;
        collocation::solve(&knots[1], &mut values, us.len())?;
        Self::new(knots, values)
    }

    /// The bases in u and v.
    #[inline]
    pub fn knots(&self) -> &[KnotVector; 2] {
        &self.knots
    }

    /// The coefficients cᵢⱼ, i fastest.
    #[inline]
    pub fn coefficients(&self) -> &[[f64; D]] {
        &self.coefficients
    }

    /// The value at (u, v). Outside the domain, the nearest polynomial piece is continued.
    pub fn evaluate(&self, u: f64, v: f64) -> [f64; D] {
        self.derivatives::<1>(u, v)[0][0]
    }

    /// The derivatives ∂ᵤᵏ∂ᵥˡ s at index `[k][l]`, for k, l < N.
    #[inline]
    pub fn derivatives<const N: usize>(&self, u: f64, v: f64) -> [[[f64; D]; N]; N] {
        let [ku, kv] = &self.knots;
        let (su, sv, nu, nv) = (ku.span_at(u), kv.span_at(v), ku.degree() + 1, kv.degree() + 1);
        with_scratch(N.max(1) * (nu + nv), |scratch| {
            let (bu, bv) = scratch.split_at_mut(N.max(1) * nu);
            ku.basis_derivatives(su, u, N.saturating_sub(1), bu);
            kv.basis_derivatives(sv, v, N.saturating_sub(1), bv);
            let mut result = [[[0.0; D]; N]; N];
            for j in 0..nv {
                let row = &self.coefficients[(sv.first + j) * ku.dimension() + su.first..][..nu];
                for k in 0..N {
                    let along_u = combine(&bu[k * nu..][..nu], row);
                    for l in 0..N {
                        for d in 0..D {
                            result[k][l][d] += bv[l * nv + j] * along_u[d];
                        }
                    }
                }
            }
            result
        })
    }

    /// The same function with one more knot.
    pub fn insert_knot(&self, direction: usize, x: f64) -> Result<Self, Error> {
        Ok(self.changed(direction, self.knots[direction].insertion(x)?))
    }

    /// The same function, `by` degrees higher and clamped in one direction.
    pub fn elevate_degree(&self, direction: usize, by: usize) -> Self {
        let domain = self.knots[direction].domain();
        let raised = |s: &Self, raise| s.on(direction, s.knots[direction].clamped_to(domain, raise));
        (0..by).fold(raised(self, 0), |spline, _| raised(&spline, 1))
    }

    /// The clamped function on a rectangle in the domain, with the same parameters.
    pub fn restrict(&self, u: [f64; 2], v: [f64; 2]) -> Result<Self, Error> {
        Ok(self.on(1, self.knots[1].restricted(v)?).on(0, self.knots[0].restricted(u)?))
    }

    /// The polynomial pieces, u fastest. Their coefficients are Bézier points.
    pub fn bezier_pieces(&self) -> impl Iterator<Item = Self> + '_ {
        let [ku, kv] = &self.knots;
        kv.spans().flat_map(move |sv| {
            let strip = self.on(1, kv.clamped_to([sv.start, sv.end], 0));
            ku.spans().map(move |su| strip.on(0, ku.clamped_to([su.start, su.end], 0)))
        })
    }

    /// The function with one parameter run backwards over its domain.
    pub fn reverse(&self, direction: usize) -> Self {
        let mut result = self.clone();
        result.knots[direction] = self.knots[direction].reversed();
        if direction == 1 {
            result.coefficients.reverse();
        }
        result.coefficients.chunks_mut(self.knots[0].dimension()).for_each(<[_]>::reverse);
        result
    }

    /// The function with u and v exchanged.
    pub fn transpose(&self) -> Self {
        let [ku, kv] = self.knots.clone();
        let n = ku.dimension();
        let coefficients = (0..n).flat_map(|i| self.coefficients[i..].iter().step_by(n)).copied().collect();
        Self { knots: [kv, ku], coefficients }
    }

    fn on(&self, direction: usize, target: KnotVector) -> Self {
        self.changed(direction, self.knots[direction].transfer(target))
    }

    fn changed(&self, direction: usize, transfer: Transfer) -> Self {
        let coefficients = transfer.apply(&self.coefficients, [1, self.knots[0].dimension()][direction]);
        let (target, other) = (transfer.target, self.knots[1 - direction].clone());
        Self { knots: if direction == 0 { [target, other] } else { [other, target] }, coefficients }
    }
}
