//! A piece of a NURBS as it is defined, `(w x) / w`, with both parts as polynomials on `[−1, 1]²`.
//!
//! On a large curved panel these have far fewer terms than a fit of the position itself.

use nurbs_geom::Vec3;

use super::Region;
use super::chart::{Term, transform};
use crate::Space;

/// Beyond this degree, monomials lose digits that a fit keeps.
const MAX_DEGREE: usize = 6;

/// `w (x − origin)` and `w`.
#[derive(Debug)]
pub(crate) struct Quotient {
    pub(crate) counts: [usize; 2],
    /// Coefficients of monomials, with the first direction fastest.
    pub(crate) terms: Vec<Term>,
}

/// The multiplications for a point on a line of a fit with `count` terms, and with its tangents if `oriented`.
pub(crate) fn cost_of_fit(count: usize, oriented: bool) -> usize {
    if oriented { 10 * (count - 1) + 12 } else { 4 * (count - 1) }
}

/// The same for a quotient with `count` terms, whose measure is a fit with `of_measure`.
pub(crate) fn cost_of_quotient([count, of_measure]: [usize; 2], oriented: bool) -> usize {
    of_measure + 3 + if oriented { 12 * (count - 1) + 24 } else { 4 * (count - 1) }
}

/// A region's quotient, if it lies in one piece of a NURBS and that is cheaper than a fit with `counts` terms.
pub(super) fn quotient(
    space: &Space,
    region: &Region,
    origin: Vec3,
    (counts, oriented): ([usize; 2], bool),
) -> Option<Quotient> {
    // A division takes as long as several multiplications.
    const DIVISION: usize = 6;
    let patch = space.surface().patches()[region.patch].as_nurbs()?;
    let own = patch.knots().each_ref().map(|knots| knots.degree() + 1);
    let with: usize = (0..2).map(|d| cost_of_quotient([own[d], counts[d]], oriented) + DIVISION).sum();
    let without: usize = counts.iter().map(|&count| cost_of_fit(count, oriented)).sum();
    (with < without && own.iter().all(|&count| count <= MAX_DEGREE + 1)).then_some(())?;

    let piece = patch.restrict(region.bounds[0], region.bounds[1]).ok()?;
    (piece.points().len() == own[0] * own[1]).then_some(())?;
    let homogeneous = |(&point, &weight): (&Vec3, &f64)| {
        let (weight, position) = (weight / piece.weights()[0], point - origin);
        [weight * position.x, weight * position.y, weight * position.z, weight]
    };
    let net: Vec<_> = piece.points().iter().zip(piece.weights()).map(homogeneous).collect();
    let terms = own.iter().fold(net, |terms, &count| transform(&terms, count, &monomials(count), count));
    Some(Quotient { counts: own, terms })
}

/// The coefficient of `tⁱ` in Bernstein polynomial `k` on `[−1, 1]`, at `[i * count + k]`.
fn monomials(count: usize) -> Vec<f64> {
    let mut table = vec![0.0; count * count];
    table[0] = 1.0;
    // Bₖ ← ½ (1 − t) Bₖ + ½ (1 + t) Bₖ₋₁ raises the degree.
    for _ in 1..count {
        for (i, k) in (0..count * count).rev().map(|n| (n / count, n % count)) {
            let at = |less_i: usize, less_k: usize| match i >= less_i && k >= less_k {
                true => table[(i - less_i) * count + k - less_k],
                false => 0.0,
            };
            table[i * count + k] = 0.5 * (at(0, 0) - at(1, 0) + at(0, 1) + at(1, 1));
        }
    }
    table
}
