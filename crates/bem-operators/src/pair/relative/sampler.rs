//! How near the kernel's singularity is along each of a tile's four variables, judged from `r²` at three points in each.
//!
//! On a line `t ∈ [−1, 1]` through three of the 81 samples, the kernel is singular about where their parabola vanishes. The
//! ellipse with the foci ±1 through the nearer such zero sets the rate at which interpolation on that line converges.

use num_complex::Complex64;
use simd::{Line, Vector, difference, dot};

use super::strip::{PerVariable, Strip, Trapezoid};
use crate::panel::{ChartView, IsoCurves};

/// The kernel along one variable of a tile, on the worst line.
#[derive(Clone, Copy, Default)]
pub(super) struct Variation {
    /// One over the major half axis of the ellipse through the nearest singularity.
    pub(super) closeness: f64,
    /// How far the separation moves, in space.
    pub(super) length: f64,
}

/// The samples on a strip, by `[z][u]`, and the room for them in whole lines.
const ON_A_STRIP: usize = 9;
const ROW: usize = Line::pad(ON_A_STRIP);
/// The first sample of a strip's far side.
const FAR_SIDE: usize = 6;
/// The lines along a variable, likewise.
const LINES_ALONG_A_VARIABLE: usize = 27;
const LINES: usize = Line::pad(LINES_ALONG_A_VARIABLE);

/// `r²`, by `[z₂][u₂][z₁][u₁]`.
type Squares = [f64; ON_A_STRIP * ROW];

/// The steps between the samples along `z₁`, `u₁`, `z₂` and `u₂`.
const STEPS: [usize; 4] = [3, 1, 3 * ROW, ROW];

/// On a singular tile the charts must meet to within 2 % of the distances on its outer faces, here squared. Else the
/// singularity is not where Duffy's substitution cancels it.
const GREATEST_MISMATCH: f64 = 4e-4;

const ALL_LINES: [[usize; LINES]; 4] = line_starts(false);
const OUTER_LINES: [[usize; LINES]; 4] = line_starts(true);

/// The first sample of each line along each variable; if `only_outer`, of those on the faces where `z₁` or `z₂` is largest.
/// Lines are repeated to fill up.
const fn line_starts(only_outer: bool) -> [[usize; LINES]; 4] {
    let (mut starts, mut variable) = ([[0; LINES]; 4], 0);
    while variable < 4 {
        let (mut found, mut n) = (0, 0);
        while found < LINES {
            let [z1, u1, z2, u2] = [n % 3, n / 3 % 3, n / 9 % 3, n / 27 % 3];
            if [z1, u1, z2, u2][variable] == 0 && (!only_outer || z1 == 2 || z2 == 2) {
                starts[variable][found] = z1 * STEPS[0] + u1 * STEPS[1] + z2 * STEPS[2] + u2 * STEPS[3];
                found += 1;
            }
            n += 1;
        }
        variable += 1;
    }
    starts
}

#[derive(Default)]
pub(super) struct DistanceSampler {
    curves: [IsoCurves; 2],
}

impl DistanceSampler {
    /// For each direction of the tile with these strips. At the singularity only the tile's two outer faces count, and the
    /// result is none unless the charts really meet there.
    pub(super) fn variations(
        &mut self,
        views: &[ChartView<'_>; 2],
        strips: [Strip; 2],
        trapezoids: &[Trapezoid; 2],
        is_singular: bool,
    ) -> Option<[PerVariable<Variation>; 2]> {
        let mut coordinates = [[[0.0; ROW]; 2]; 2];
        for (d, [xs, ys]) in coordinates.iter_mut().enumerate() {
            let zs = [0.0, strips[d].fraction(0.5), 1.0];
            for n in 0..ON_A_STRIP {
                [xs[n], ys[n]] = trapezoids[d].point(zs[n / 3], 0.5 * (n % 3) as f64);
            }
        }
        let (mut squares, mut found) = ([0.0; ON_A_STRIP * ROW], [Variation::default(); 4]);
        let starts = if is_singular { &OUTER_LINES } else { &ALL_LINES };
        simd::vectorized!(|zero| {
            self.sample(zero, views, &coordinates, &mut squares);
            for n in 0..4 {
                found[n] = worst_line(&squares, &starts[n], STEPS[n]);
            }
        });
        for (n, ratio) in [0, 2].into_iter().zip(strips).filter_map(|(n, strip)| Some((n, strip.ratio()?))) {
            found[n] = worst_logarithmic_line(&squares, &starts[n], STEPS[n], ratio);
        }
        let [z1, u1, z2, u2] = found;
        (!is_singular || meet_at_zero(&squares))
            .then_some([PerVariable { z: z1, u: u1 }, PerVariable { z: z2, u: u2 }])
    }

    /// The coordinates are by `[direction][side][sample]`.
    #[inline(always)]
    fn sample<V: Vector>(
        &mut self,
        zero: V,
        views: &[ChartView<'_>; 2],
        [first, second]: &[[[f64; ROW]; 2]; 2],
        squares: &mut Squares,
    ) {
        for lane in (0..ON_A_STRIP).step_by(V::LANES) {
            for side in 0..2 {
                self.curves[side].place::<V, false>(&views[side], 0, zero.load(&first[side][lane..]));
            }
            for n in 0..ON_A_STRIP {
                let x = self.curves[0].frame::<V, false>(zero.splat(second[0][n]));
                let y = self.curves[1].frame::<V, false>(zero.splat(second[1][n]));
                let d = difference(x.position, y.position);
                dot(d, d).store(&mut squares[n * ROW + lane..]);
            }
        }
    }
}

/// Whether the distances at `z₁ = z₂ = 0` are negligible beside those on the outer faces.
fn meet_at_zero(squares: &Squares) -> bool {
    let mismatch =
        (0..3).flat_map(|u2| &squares[u2 * ROW..][..3]).fold(0.0, |most, &square| square.max(most));
    let is_too_near = |first: usize, second: usize| {
        first.max(second) >= FAR_SIDE && GREATEST_MISMATCH * squares[second * ROW + first] <= mismatch
    };
    !(0..ON_A_STRIP).any(|second| (0..ON_A_STRIP).any(|first| is_too_near(first, second)))
}

/// The worst of the lines with these starts, whose samples are `step` apart.
#[inline(always)]
fn worst_line(squares: &Squares, starts: &[usize; LINES], step: usize) -> Variation {
    let [mut low, mut middle, mut high] = [[0.0; LINES]; 3];
    for (n, &start) in starts.iter().enumerate() {
        (low[n], middle[n], high[n]) = (squares[start], squares[start + step], squares[start + 2 * step]);
    }
    // Roots are several times as fast in single precision, whose range the unit keeps them in.
    let unit = (low[0] + middle[0] + high[0] + middle[LINES / 2]).max(f64::MIN_POSITIVE);
    let (scale, [mut closeness, mut length]) = (1.0 / unit, [[0.0_f32; LINES]; 2]);
    for n in 0..LINES {
        // r² = a t² + b t + middle
        let (low, middle, high) = (scale * low[n], scale * middle[n], scale * high[n]);
        let (a, b) = (0.5 * (low + high) - middle, 0.5 * (high - low));
        let (discriminant, at_ends) =
            ((b * b - 4.0 * a * middle) as f32, [(low as f32).sqrt(), (high as f32).sqrt()]);
        let (travel, root) = (2.0 * (a as f32).abs().sqrt(), discriminant.abs().sqrt());
        // A complex zero is `r(±1)/√a` from the foci. A real one is itself the end of the major axis.
        let [above, below] = if discriminant < 0.0 {
            [travel, at_ends[0] + at_ends[1]]
        } else {
            [(b as f32).abs() + root, 2.0 * middle as f32]
        };
        closeness[n] = if above < below { above / below } else { 1.0 };
        length[n] = travel.max((at_ends[1] - at_ends[0]).abs());
    }
    let largest =
        |values: [f32; LINES]| f64::from(values.into_iter().fold(0.0, |a, b| if b > a { b } else { a }));
    Variation { closeness: largest(closeness), length: unit.sqrt() * largest(length) }
}

/// The same in `ln z`, for samples at `z = 1`, `√ratio` and `ratio`.
fn worst_logarithmic_line(squares: &Squares, starts: &[usize; LINES], step: usize, ratio: f64) -> Variation {
    let (middle, length, mut worst) = (ratio.sqrt(), ratio.ln(), Variation::default());
    for &start in &starts[..LINES_ALONG_A_VARIABLE] {
        let samples = [0, 1, 2].map(|n| squares[start + n * step]);
        let unit = samples.iter().sum::<f64>().max(f64::MIN_POSITIVE);
        let [first, second, third] = samples.map(|square| square / unit);
        // r² = a z² + b z + c
        let slopes = [(second - first) / (middle - 1.0), (third - second) / (ratio - middle)];
        let a = (slopes[1] - slopes[0]) / (ratio - 1.0);
        let b = slopes[0] - a * (middle + 1.0);
        let c = first - a - b;
        let discriminant = b * b - 4.0 * a * c;
        let closeness = |zero: Complex64| {
            let (along, across) = (0.5 * zero.norm_sqr().ln(), zero.im.atan2(zero.re));
            let from_the_ends = [along, along - length].map(|along| (along * along + across * across).sqrt());
            length / (from_the_ends[0] + from_the_ends[1])
        };
        let root = discriminant.abs().sqrt();
        // `max` passes over a zero that is no number, as those of a constant are.
        worst.closeness = worst.closeness.max(if discriminant < 0.0 {
            closeness(Complex64::new(-b, root) / (2.0 * a))
        } else {
            let larger = -0.5 * (b + root.copysign(b));
            closeness((larger / a).into()).max(closeness((c / larger).into()))
        });
        let travel = (a.abs().sqrt() * (ratio - 1.0)).max((third.sqrt() - first.sqrt()).abs());
        worst.length = worst.length.max(unit.sqrt() * travel);
    }
    worst
}
