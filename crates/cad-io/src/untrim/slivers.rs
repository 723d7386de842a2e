//! Merging knot spans that are far narrower than they are long.
//!
//! Blends and sweeps often come as cubics with many spans across a narrow band. A solver's mesh would
//! inherit each as a row of slivers, although one span of a higher degree holds the same shape.

use nurbs_geom::{Mapping, NurbsPatch, Vec3};

use crate::error::Result;
use crate::fit::{self, Goal};

/// The length over the width from which on a span is a sliver.
const SLIVER: f64 = 30.0;

/// The patch with at most half the spans in each direction that has slivers, if that meets the goal, and
/// its distance from the original.
pub(super) fn merged(patch: NurbsPatch, goal: Goal) -> Result<(NurbsPatch, f64)> {
    // The errors of the two directions add up.
    let goal = Goal { tolerate: goal.accept, ..goal }.scaled(0.5);
    let (mut patch, mut error) = (patch, 0.0);
    if let Some(fit) = along_u(&patch, goal)? {
        (patch, error) = fit;
    }
    if let Some((fit, more)) = along_u(&patch.transposed(), goal)? {
        (patch, error) = (fit.transposed(), error + more);
    }
    Ok((patch, error))
}

/// Fits each row of control points as a curve. If the weights do not vary along the rows, the patch is a
/// convex combination of those curves, and so moves no further than they do.
fn along_u(patch: &NurbsPatch, goal: Goal) -> Result<Option<(NurbsPatch, f64)>> {
    let [u, v] = patch.knots();
    let weights = || patch.weights().chunks(u.dimension());
    let is_polynomial = weights().all(|row| row.iter().all(|weight| (weight / row[0] - 1.0).abs() < 1e-12));
    if !is_polynomial || u.spans().count() < 2 || !has_sliver(patch) {
        return Ok(None);
    }
    let Some((knots, points, error)) = fit::rows(u, patch.points(), goal)? else { return Ok(None) };
    let weights = weights().flat_map(|row| std::iter::repeat_n(row[0], knots.dimension())).collect();
    let fit = NurbsPatch::new([knots, v.clone()], points, weights)?;
    Ok(is_as_regular(&fit, patch).then_some((fit, error)))
}

fn has_sliver(patch: &NurbsPatch) -> bool {
    let [u, v] = patch.knots();
    let is_sliver = |across: splines::Span, along: splines::Span| {
        let middle = patch.evaluate(0.5 * (across.start + across.end), 0.5 * (along.start + along.end));
        middle.dv.norm() * (along.end - along.start) > SLIVER * middle.du.norm() * (across.end - across.start)
    };
    u.spans().any(|across| v.spans().any(|along| is_sliver(across, along)))
}

/// Whether the fit keeps the tangents too, which in a span no wider than the goal it need not.
fn is_as_regular(fit: &NurbsPatch, patch: &NurbsPatch) -> bool {
    let [us, vs] = patch.knots().each_ref().map(|knots| {
        let within =
            |span: splines::Span| [0.05, 0.5, 0.95].map(|s| span.start + s * (span.end - span.start));
        knots.spans().flat_map(within).collect::<Vec<f64>>()
    });
    let (mut old, mut new) = (Vec::new(), Vec::new());
    patch.evaluate_grid(&us, &vs, &mut old);
    fit.evaluate_grid(&us, &vs, &mut new);
    let is_near = |a: Vec3, b: Vec3| a.distance(b) <= 0.05 * a.norm();
    old.iter().zip(&new).all(|(a, b)| is_near(a.du.cross(a.dv), b.du.cross(b.dv)))
}
