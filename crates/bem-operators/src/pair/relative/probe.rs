//! How smooth the kernel is along the four variables of a tile, judged from three points in each.

use simd::{Line, Vector, difference, dot};

use super::point;
use super::shear::Pair;
use crate::pair::section::{Section, Sight};

/// The integrand along one variable of a tile.
#[derive(Clone, Copy, Default)]
pub(super) struct Variable {
    /// One over the major half axis of the ellipse through the nearest singularity.
    pub(super) closeness: f64,
    /// How far the separation moves, in space.
    pub(super) length: f64,
}

/// The nine points of a strip, in whole lines.
const ROW: usize = Line::pad(9);
/// The 27 lines along a variable, likewise.
const LINES: usize = Line::pad(27);

/// Where the samples lie, by `[z₂][u₂][z₁][u₁]`.
const STEPS: [usize; 4] = [3, 1, 3 * ROW, ROW];

/// The start of each line along `z₁`, `u₁`, `z₂` and `u₂`: first for any tile, then for the outer faces of a singular one.
/// Lines are repeated to fill up.
const STARTS: [[[usize; LINES]; 4]; 2] = {
    let mut starts = [[[0; LINES]; 4]; 2];
    let mut list = 0;
    while list < 8 {
        let (is_singular, variable, mut found, mut n) = (list / 4, list % 4, 0, 0);
        while found < LINES {
            let digits = [n % 3, n / 3 % 3, n / 9 % 3, n / 27 % 3];
            if digits[variable] == 0 && (is_singular == 0 || digits[0] == 2 || digits[2] == 2) {
                starts[is_singular][variable][found] =
                    digits[0] * STEPS[0] + digits[1] * STEPS[1] + digits[2] * STEPS[2] + digits[3] * STEPS[3];
                found += 1;
            }
            n += 1;
        }
        list += 1;
    }
    starts
};

#[derive(Default)]
pub(super) struct Probe([Section; 2]);

impl Probe {
    /// Each direction's `z` and `u`, for strips with these corners. At the singularity only the two outer faces of the tile
    /// count, and the result is none unless the charts really meet there.
    pub(super) fn run(
        &mut self,
        sights: &[Sight<'_>; 2],
        corners: [[[Pair; 2]; 2]; 2],
        is_singular: bool,
    ) -> Option<[[Variable; 2]; 2]> {
        let mut places = [[[0.0; ROW]; 2]; 2];
        for (corners, [xs, ys]) in corners.iter().zip(&mut places) {
            for n in 0..9 {
                [xs[n], ys[n]] = point(corners, 0.5 * (n / 3) as f64, 0.5 * (n % 3) as f64);
            }
        }
        let (mut squares, mut variables) = ([0.0; 9 * ROW], [Variable::default(); 4]);
        let starts = &STARTS[usize::from(is_singular)];
        simd::vectorized!(|zero| {
            self.sample(zero, sights, &places, &mut squares);
            for n in 0..4 {
                variables[n] = judge(&squares, &starts[n], STEPS[n]);
            }
        });
        if is_singular {
            let largest = |most: f64, n: usize| most.max(squares[n / 3 * ROW + n % 3]);
            let (mismatch, is_outer) = ((0..9).fold(0.0, largest), |n: &usize| n % 9 >= 6 || n / 9 >= 6);
            if (0..81).filter(is_outer).any(|n| 4e-4 * squares[n / 9 * ROW + n % 9] <= mismatch) {
                return None;
            }
        }
        Some([[variables[0], variables[1]], [variables[2], variables[3]]])
    }

    /// The squared distances.
    #[inline(always)]
    fn sample<V: Vector>(
        &mut self,
        zero: V,
        sights: &[Sight<'_>; 2],
        [first, second]: &[[[f64; ROW]; 2]; 2],
        squares: &mut [f64; 9 * ROW],
    ) {
        for lane in (0..9).step_by(V::LANES) {
            for side in 0..2 {
                self.0[side].cut::<V, false>(&sights[side], 0, zero.load(&first[side][lane..]));
            }
            for n in 0..9 {
                let x = self.0[0].frame::<V, false>(zero.splat(second[0][n]));
                let y = self.0[1].frame::<V, false>(zero.splat(second[1][n]));
                let d = difference(x.position, y.position);
                dot(d, d).store(&mut squares[n * ROW + lane..]);
            }
        }
    }
}

/// The worst of the lines with these starts. The kernel is singular where the parabola through a line's squares vanishes.
#[inline(always)]
fn judge(squares: &[f64; 9 * ROW], starts: &[usize; LINES], step: usize) -> Variable {
    let [mut low, mut middle, mut high] = [[0.0; LINES]; 3];
    for (n, &start) in starts.iter().enumerate() {
        (low[n], middle[n], high[n]) = (squares[start], squares[start + step], squares[start + 2 * step]);
    }
    // Roots are several times as fast in single precision, whose range the unit keeps them in.
    let unit = (low[0] + middle[0] + high[0] + middle[LINES / 2]).max(f64::MIN_POSITIVE);
    let (scale, [mut closeness, mut length]) = (1.0 / unit, [[0.0_f32; LINES]; 2]);
    for n in 0..LINES {
        let (low, middle, high) = (scale * low[n], scale * middle[n], scale * high[n]);
        let (a, b) = (0.5 * (low + high) - middle, 0.5 * (high - low));
        let (discriminant, ends) =
            ((b * b - 4.0 * a * middle) as f32, [(low as f32).sqrt(), (high as f32).sqrt()]);
        let (bend, root) = (2.0 * (a as f32).abs().sqrt(), discriminant.abs().sqrt());
        let [above, below] = if discriminant < 0.0 {
            [bend, ends[0] + ends[1]]
        } else {
            [(b as f32).abs() + root, 2.0 * middle as f32]
        };
        closeness[n] = if above < below { above / below } else { 1.0 };
        length[n] = bend.max((ends[1] - ends[0]).abs());
    }
    let largest =
        |values: [f32; LINES]| f64::from(values.into_iter().fold(0.0, |a, b| if b > a { b } else { a }));
    Variable { closeness: largest(closeness), length: unit.sqrt() * largest(length) }
}
