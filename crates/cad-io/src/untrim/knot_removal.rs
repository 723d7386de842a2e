//! Removing the knots that a patch does not need (after Tiller's algorithm).
//!
//! Inserting a knot t replaces control points Qᵢ by Pᵢ = αᵢ Qᵢ + (1 − αᵢ) Qᵢ₋₁. Undoing that has one
//! equation too many. Solving inward from both ends and leaving one out, its residual bounds the change.

use nurbs_geom::{Mapping, NurbsPatch, Vec3};
use splines::KnotVector;

use crate::bounds::Bounds;
use crate::error::Result;

/// The patch with fewer or smoother knots, and its measured distance, at most `tolerance`, from the original.
pub(super) fn simplified(patch: &NurbsPatch, tolerance: f64) -> Result<(NurbsPatch, f64)> {
    if patch.knots().iter().all(|knots| knots.spans().count() == 1) {
        return Ok((patch.clone(), 0.0));
    }
    // The changes of many removals can add up.
    for share in [0.5, 0.01] {
        let Ok(result) = along_v(&patch.transposed(), share * tolerance)
            .and_then(|half| along_v(&half.transposed(), share * tolerance))
        else {
            continue;
        };
        if result.knots() == patch.knots() {
            break;
        }
        let [us, vs] = patch.knots().each_ref().map(|knots| {
            let within =
                |span: splines::Span| [0.0, 0.3, 0.7].map(|s| span.start + s * (span.end - span.start));
            knots.spans().flat_map(within).chain([1.0]).collect::<Vec<f64>>()
        });
        let (mut old, mut new) = (Vec::new(), Vec::new());
        patch.evaluate_grid(&us, &vs, &mut old);
        result.evaluate_grid(&us, &vs, &mut new);
        let error =
            old.iter().zip(&new).fold(0.0, |error: f64, (a, b)| error.max(a.position.distance(b.position)));
        if error <= tolerance {
            return Ok((result, error));
        }
    }
    Ok((patch.clone(), 0.0))
}

fn along_v(patch: &NurbsPatch, tolerance: f64) -> Result<NurbsPatch> {
    let [u, v] = patch.knots();
    let bounds = Bounds::of(patch.points().iter().copied());
    let (centre, size) = (bounds.centre(), bounds.diagonal());
    // With the weight scaled to a length, one tolerance serves all four coordinates.
    let lifted = patch.points().iter().zip(patch.weights()).flat_map(|(&p, &w)| {
        let p = w * (p - centre);
        [p.x, p.y, p.z, w * size]
    });
    let mut rows: Vec<Vec<f64>> =
        lifted.collect::<Vec<_>>().chunks(4 * u.dimension()).map(<[f64]>::to_vec).collect();
    let tolerance = tolerance * patch.weights().iter().copied().fold(f64::INFINITY, f64::min);
    let mut knots = v.knots().to_vec();
    for span in v.spans().skip(1) {
        while remove(&mut knots, &mut rows, v.degree(), span.start, tolerance) {}
    }
    if knots.len() == v.knots().len() {
        return Ok(patch.clone());
    }
    let net = rows.concat();
    let (points, weights) = net
        .as_chunks()
        .0
        .iter()
        .map(|&[x, y, z, w]| (centre + Vec3::new(x, y, z) * (size / w), w / size))
        .unzip();
    Ok(NurbsPatch::new([u.clone(), KnotVector::new(v.degree(), knots)?], points, weights)?)
}

/// Removes one copy of the knot `t`, if there is one and the rows change by at most `tolerance`.
fn remove(knots: &mut Vec<f64>, rows: &mut Vec<Vec<f64>>, degree: usize, t: f64, tolerance: f64) -> bool {
    let (below, up_to) = (knots.partition_point(|&k| k < t), knots.partition_point(|&k| k <= t));
    if below == up_to {
        return false;
    }
    // Equations `first..below` link the rows; a knot of full multiplicity has none.
    let first = up_to - 1 - degree;
    let alpha = |i: usize| (t - knots[i]) / (knots[i + degree + 1] - knots[i]);
    let mix = |a: f64, p: &[f64], b: f64, q: &[f64]| -> Vec<f64> {
        p.iter().zip(q).map(|(p, q)| a * p + b * q).collect()
    };
    let distance = |p: &[f64], q: &[f64]| p.iter().zip(q).fold(0.0, |d: f64, (p, q)| d.max((p - q).abs()));
    if first == below {
        if distance(&rows[first - 1], &rows[first]) > tolerance {
            return false;
        }
        rows.remove(first);
    } else {
        // Entry k of each is Q at index first − 1 + k, as the equations from that side give it.
        let (mut left, mut right) = (vec![rows[first - 1].clone()], vec![rows[below].clone()]);
        for (i, j) in (first..below - 1).zip((first + 1..below).rev()) {
            left.push(mix(1.0 / alpha(i), &rows[i], 1.0 - 1.0 / alpha(i), &left[left.len() - 1]));
            right.push(mix(
                1.0 / (1.0 - alpha(j)),
                &rows[j],
                -alpha(j) / (1.0 - alpha(j)),
                &right[right.len() - 1],
            ));
        }
        right.reverse();
        let residual = |k: usize| {
            distance(&rows[first + k], &mix(alpha(first + k), &right[k], 1.0 - alpha(first + k), &left[k]))
        };
        let best = (0..below - first).map(|k| (residual(k), k)).min_by(|a, b| a.0.total_cmp(&b.0));
        let Some((_, k)) = best.filter(|best| best.0 <= tolerance) else { return false };
        rows.splice(first - 1..=below, left.into_iter().take(k + 1).chain(right.into_iter().skip(k)));
    }
    knots.remove(below);
    true
}

#[cfg(test)]
mod tests {
    use splines::TensorSpline;

    use super::*;

    #[test]
    fn inserted_knots_go_and_needed_ones_stay() {
        let knots = [KnotVector::uniform(3, 2).unwrap(), KnotVector::uniform(2, 1).unwrap()];
        let net = (0..15).map(|k| [f64::from(k % 5), f64::from(k / 5), f64::from(k * k % 7)]).collect();
        let mut spline = TensorSpline::new(knots.clone(), net).unwrap();
        for (direction, t) in [(0, 0.2), (0, 0.5), (0, 0.5), (0, 0.5), (1, 0.3), (1, 0.3), (1, 0.999)] {
            spline = spline.insert_knot(direction, t).unwrap();
        }
        let points: Vec<Vec3> = spline.coefficients().iter().map(|&c| c.into()).collect();
        let patch = NurbsPatch::new(spline.knots().clone(), points.clone(), vec![1.0; points.len()]).unwrap();
        let (result, error) = simplified(&patch, 1e-9).unwrap();
        assert_eq!(result.knots(), &knots);
        assert!(error < 1e-11);
    }
}
