//! Pairs of panels that are apart: `(W₂ ⊗ W₁) K (W₂′ ⊗ W₁′)ᵀ` with the kernel `K` on two tensor grids, one factor at a time.

use h2_fmm::simd::{Buffer, Line, Vector, gemm, gemm_each};

use super::integrand::{Integrand, Strided};
use super::sums::{Sums, Window};
use crate::equation::Equation;
use crate::panel::{Frame, Grid};
use crate::work::{Kind, Meter};

/// Kernel values computed at a time, so that they stay in the cache until they are summed.
const VALUES_AT_A_TIME: usize = 12_000;

#[derive(Default)]
pub(crate) struct Regular {
    values: Buffer,
    first: Buffer,
    second: Buffer,
    /// For each plane, a row for each test point and a column for each trial function.
    half_summed: Buffer,
}

impl Regular {
    /// Adds `weight` times the integrals.
    pub(crate) fn integrate<E: Equation>(
        &mut self,
        integrand: &Integrand<E>,
        [x, y]: [&Grid; 2],
        sums: &mut Sums,
        (window, weight): (Window, f64),
    ) {
        let ([x1, x2], [y1, y2]) = (x.moments.each_ref(), y.moments.each_ref());
        let (planes, trial) = (&integrand.planes, y1.functions * y2.functions);
        let mut meter = Meter::start(Kind::Regular);
        meter.add(x.len() * y.len(), integrand.cost() + planes.len() * y2.functions);
        meter.add_products(
            planes.len()
                * trial
                * (x.len() * (y1.points + x2.functions) + x1.points * x1.functions * x2.functions),
        );
        let row = Line::pad(trial);
        self.half_summed.reserve(planes.len() * x.len() * row);

        let most = (VALUES_AT_A_TIME / (planes.len() * y.len() * Line::LEN)).max(3);
        let run = x.lines.len().div_ceil(x.lines.len().div_ceil(most));
        for (n, lines) in x.lines.chunks(run).enumerate() {
            let (start, width) = (n * run * Line::LEN, lines.len() * Line::LEN);
            let size = y.len() * width;
            self.values.reserve(planes.len() * size);
            self.first.reserve(y2.functions * y1.points * width);
            self.second.reserve(trial * width);
            tabulate(integrand, lines, y, &mut self.values[..planes.len() * size]);
            for (index, plane) in planes.iter().enumerate() {
                let (derivative, line) = (plane.derivatives[1], y1.points * width);
                gemm(
                    (&mut self.first, line),
                    false,
                    y2.factor(derivative == Some(1)),
                    (&self.values[index * size..], line),
                    line,
                );
                gemm_each(
                    &mut self.second,
                    y1.factor(derivative == Some(0)),
                    &self.first[..y2.functions * line],
                    width,
                );
                let to = &mut self.half_summed[(index * x.len() + start) * row..];
                for (point, to) in to.chunks_mut(row).take(width.min(x.len() - start)).enumerate() {
                    to[..trial]
                        .iter_mut()
                        .zip(self.second.chunks_exact(width))
                        .for_each(|(to, from)| *to = from[point]);
                }
            }
        }

        let line = x1.points * row;
        self.first.reserve(x2.functions * line);
        self.second.reserve(x2.functions * x1.functions * row);
        for (index, plane) in planes.iter().enumerate() {
            let (derivative, from) = (plane.derivatives[0], &self.half_summed[index * x.len() * row..]);
            gemm((&mut self.first, line), false, x2.factor(derivative == Some(1)), (from, line), line);
            gemm_each(
                &mut self.second,
                x1.factor(derivative == Some(0)),
                &self.first[..x2.functions * line],
                row,
            );
            let ([test, [_, step]], target) = (window.strides, sums.plane(plane.target));
            // A panel as wide as its leaf has all its trial functions next to each other.
            let run = if step == y1.functions { trial } else { y1.functions };
            h2_fmm::vectorized!(|_zero| {
                let mut rows = self.second.chunks_exact(row);
                for i2 in 0..x2.functions {
                    for (i1, from) in rows.by_ref().take(x1.functions).enumerate() {
                        let (mut at, mut done) = (window.start + i1 * test[0] + i2 * test[1], 0);
                        while done < trial {
                            for (to, from) in target[at..at + run].iter_mut().zip(&from[done..]) {
                                *to += weight * from;
                            }
                            (at, done) = (at + step, done + run);
                        }
                    }
                }
            });
        }
    }
}

/// The integrand by `[plane][trial point][test point]`.
fn tabulate<E: Equation>(integrand: &Integrand<E>, x: &[Frame<Line>], y: &Grid, values: &mut [f64]) {
    match integrand.is_oriented() {
        true => h2_fmm::vectorized!(|zero| fill::<_, E, true>(zero, integrand, x, y, values)),
        false => h2_fmm::vectorized!(|zero| fill::<_, E, false>(zero, integrand, x, y, values)),
    }
}

#[inline(always)]
fn fill<V: Vector, E: Equation, const ORIENTED: bool>(
    zero: V,
    integrand: &Integrand<E>,
    x: &[Frame<Line>],
    y: &Grid,
    values: &mut [f64],
) {
    let (count, width) = (y.len(), x.len() * Line::LEN);
    for point in 0..count {
        let y = y.lines[point / Line::LEN].splat(zero, point);
        let mut at = point * width;
        for line in x {
            for part in 0..V::PARTS {
                integrand.evaluate::<V, ORIENTED>(
                    &line.read(zero, part),
                    &y,
                    Strided { values, at, stride: count * width },
                );
                at += V::LANES;
            }
        }
    }
}
