//! One chart's share of a list of quadrature points: its coordinates and its basis functions there.

use simd::Vector;

use super::alignment::Warp;
use super::section::Sight;

/// A terminal panel on one leg in each of the pair's directions.
#[derive(Clone, Copy)]
pub(crate) struct View<'a> {
    pub(crate) sight: Sight<'a>,
    pub(crate) warps: [&'a Warp; 2],
    /// For each of the chart's own directions, the monomial coefficients of each spline, the highest power first.
    pub(crate) splines: &'a [Vec<f64>; 2],
}

pub(crate) struct List<V> {
    pub(crate) coordinates: Vec<V>,
    /// The splines and their derivatives, by `[point][spline]`, times the point's weight.
    pub(crate) basis: [Vec<V>; 2],
}

impl<V> Default for List<V> {
    fn default() -> Self {
        Self { coordinates: Vec::new(), basis: [Vec::new(), Vec::new()] }
    }
}

impl<V: Vector> List<V> {
    /// For `points` of the form `[s, weight]` in one of the pair's directions, with `count` splines.
    #[inline(never)]
    pub(crate) fn fill(
        &mut self,
        view: &View<'_>,
        direction: usize,
        points: &[[V; 2]],
        count: usize,
        derivatives: bool,
    ) {
        let (warp, splines, zero) =
            (view.warps[direction], &view.splines[view.sight.directions[direction]], points[0][0]);
        self.coordinates.resize(points.len(), zero);
        let [values, slopes] = &mut self.basis;
        values.resize(points.len() * count, zero);
        slopes.resize(if derivatives { points.len() * count } else { 0 }, zero);
        zero.enable(
            #[inline(always)]
            || {
                for (n, &[s, weight]) in points.iter().enumerate() {
                    let s = s.mul_add(s.splat(2.0), s.splat(-1.0));
                    let (mut t, mut speed) = (s.splat(0.0), s.splat(0.0));
                    for &term in warp.higher.iter().rev() {
                        (t, speed) = (t.mul_add(s, s.splat(term)), speed.mul_add(s, t));
                    }
                    for term in [warp.affine[1], warp.affine[0]] {
                        (t, speed) = (t.mul_add(s, s.splat(term)), speed.mul_add(s, t));
                    }
                    let weight = weight * speed * s.splat(2.0_f64.copysign(warp.affine[1]));
                    self.coordinates[n] = t;
                    for i in 0..count {
                        let terms = &splines[i * count..][..count];
                        let (mut value, mut slope) = (t.splat(terms[0]), t.splat(0.0));
                        if derivatives {
                            for &term in &terms[1..] {
                                (value, slope) = (value.mul_add(t, t.splat(term)), slope.mul_add(t, value));
                            }
                            slopes[n * count + i] = slope * weight;
                        } else {
                            for &term in &terms[1..] {
                                value = value.mul_add(t, t.splat(term));
                            }
                        }
                        values[n * count + i] = value * weight;
                    }
                }
            },
        );
    }
}
