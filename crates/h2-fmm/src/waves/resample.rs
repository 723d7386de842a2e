//! Interpolation of a pattern from one grid of directions to a finer one, first in `φ` and then in `θ`; and its transpose.
//!
//! On a circle with `2n` nodes, `f(t) = Σⱼ ℓⱼ(t) w(t − tⱼ) f(tⱼ)`, where `ℓⱼ` are the trigonometric Lagrange polynomials. That holds
//! for any window with `w(0) = 1` if the degrees of `f` and `w` add up to less than `n`. A pattern fills only half the degrees
//! of the grid on which it is translated, which leaves room for a window that spans a few nodes.

use std::f64::consts::{FRAC_PI_2, PI, TAU};
use std::ops::Range;

use super::grid::{Grid, Shape};
use crate::block::Block;
use crate::simd::{Buffer, Factor, Line, gemm};

/// Rows of a pattern that are computed together, as many as a tile of the matrix product has.
const ROWS: usize = 6;

/// The nodes on each side of a window that errs by `e^(−decay)`.
pub(super) fn half_width(decay: f64) -> usize {
    (decay / FRAC_PI_2).ceil() as usize
}

/// Interpolation on one circle.
struct Stencils {
    /// The node of each input. They go on past the ends of the circle, so that no window wraps round.
    nodes: Vec<usize>,
    /// A row for each output.
    weights: Block<f64>,
}

impl Stencils {
    /// From `nodes`, each an angle and the size of its barycentric weight, to angles among the first `used` of them.
    fn new(nodes: &[(f64, f64)], used: usize, angles: &[f64], half_width: Option<usize>) -> Self {
        let count = nodes.len() as isize;
        let inputs = half_width.map_or(0..count, |half| -1 - half as isize..(used + half + 1) as isize);
        let window = |offset: f64| {
            half_width.map_or(1.0, |half| {
                let square = 1.0 - (offset * count as f64 / (TAU * half as f64)).powi(2);
                if square > 0.0 { (FRAC_PI_2 * half as f64 * (square.sqrt() - 1.0)).exp() } else { 0.0 }
            })
        };
        let mut weights = Block::zeros(angles.len(), inputs.len());
        for (output, &angle) in angles.iter().enumerate() {
            let lagrange = lagrange(nodes, angle);
            for (column, input) in inputs.clone().enumerate() {
                let (node, turns) = (input.rem_euclid(count) as usize, input.div_euclid(count) as f64);
                weights.add(output, column, lagrange[node] * window(angle - nodes[node].0 - TAU * turns));
            }
        }
        Self { nodes: inputs.map(|input| input.rem_euclid(count) as usize).collect(), weights }
    }

    /// Its bands for so many outputs at a time, and those of its transpose.
    fn bands(&self, group: usize) -> [Vec<Band>; 2] {
        let (outputs, inputs) = (self.weights.rows(), self.weights.columns());
        [
            Band::cut(outputs, inputs, group, |output, input| self.weights.get(output, input)),
            Band::cut(inputs, outputs, group, |input, output| self.weights.get(output, input)),
        ]
    }
}

/// `ℓⱼ(angle)` by the barycentric formula.
fn lagrange(nodes: &[(f64, f64)], angle: f64) -> Vec<f64> {
    if nodes.iter().any(|node| node.0 == angle) {
        return nodes.iter().map(|node| f64::from(node.0 == angle)).collect();
    }
    let term = |(&(node, size), sign): (&(f64, f64), f64)| sign * size / (0.5 * (angle - node)).tan();
    let terms: Vec<f64> = nodes.iter().zip([1.0, -1.0].into_iter().cycle()).map(term).collect();
    let sum: f64 = terms.iter().sum();
    terms.into_iter().map(|term| term / sum).collect()
}

/// A few outputs of a banded matrix, with the inputs that they depend on.
struct Band {
    outputs: Range<usize>,
    inputs: Range<usize>,
    /// A line for each input.
    weights: Block<f64>,
}

impl Band {
    fn cut(outputs: usize, inputs: usize, group: usize, entry: impl Fn(usize, usize) -> f64) -> Vec<Self> {
        let band = |first: usize| {
            let outputs = first..outputs.min(first + group);
            let is_used = |&input: &usize| outputs.clone().any(|output| entry(output, input) != 0.0);
            let start = (0..inputs).find(is_used).unwrap_or(0);
            let inputs = start..(0..inputs).rfind(is_used).map_or(0, |last| last + 1);
            let weights = Block::from_fn(inputs.len(), outputs.len(), |i, j| entry(first + j, start + i));
            Self { outputs, inputs, weights }
        };
        (0..outputs).step_by(group).map(band).collect()
    }
}

/// Applies the bands within each of `rows` rows. `from` and `to` come with their strides.
fn within_rows(bands: &[Band], rows: usize, from: (&[f64], usize), to: (&mut [f64], usize)) {
    for Band { outputs, inputs, weights } in bands {
        let left = Factor::new(&from.0[inputs.start..], rows, inputs.len(), from.1);
        gemm((&mut to.0[outputs.start..], to.1), false, left, (weights.data(), Line::LEN), Line::LEN);
    }
}

/// Applies the bands to whole rows of `len` numbers.
fn across_rows(bands: &[Band], len: usize, from: &[f64], to: &mut [f64]) {
    for Band { outputs, inputs, weights } in bands {
        let left = Factor::new(weights.data(), inputs.len(), outputs.len(), Line::LEN).transposed();
        gemm((&mut to[outputs.start * len..], len), false, left, (&from[inputs.start * len..], len), len);
    }
}

/// Neighbouring columns of a coarse row or, for the other half turn of `φ`, of its mirror image.
struct Run {
    is_mirrored: bool,
    columns: Range<usize>,
}

/// One thread's memory for a [`Resampler`].
#[derive(Default)]
pub(super) struct Scratch {
    /// The coarse pattern, continued past its rims.
    extended: Buffer,
    /// With the coarse rows and the fine columns.
    halfway: Buffer,
}

pub(super) struct Resampler {
    coarse: Shape,
    fine: Shape,
    /// The rows and the columns of the extended pattern.
    rows: Vec<usize>,
    runs: Vec<Run>,
    stride: usize,
    /// Each with its transpose.
    in_phi: [Vec<Band>; 2],
    in_theta: [Vec<Band>; 2],
}

impl Resampler {
    /// With a window of so many nodes on each side, or else with all nodes.
    pub(super) fn new(from: &Grid, to: &Grid, half_width: Option<usize>) -> Self {
        let (coarse, fine) = (from.shape, to.shape);
        let azimuth = |column: usize, shape: Shape| PI * (column as f64 / shape.columns as f64);
        let ring: Vec<_> = (0..2 * coarse.columns).map(|column| (azimuth(column, coarse), 1.0)).collect();
        let azimuths: Vec<_> = (0..fine.columns).map(|column| azimuth(column, fine)).collect();
        let phi = Stencils::new(&ring, coarse.columns, &azimuths, half_width);
        // A Gauss weight is the square of the barycentric one, up to a factor.
        let sizes = from.weights.iter().cycle().map(|weight| weight.sqrt());
        let meridian: Vec<_> = from.angles.iter().copied().zip(sizes).collect();
        let theta = Stencils::new(&meridian, coarse.rows(), &to.angles, half_width);
        let run = |nodes: &[usize]| {
            let first = nodes[0] % coarse.columns;
            Run { is_mirrored: nodes[0] >= coarse.columns, columns: first..first + nodes.len() }
        };
        Self {
            coarse,
            fine,
            runs: phi.nodes.chunk_by(|_, next| next % coarse.columns != 0).map(run).collect(),
            stride: Line::pad(phi.nodes.len()),
            in_phi: phi.bands(Line::LEN),
            in_theta: theta.bands(ROWS),
            rows: theta.nodes,
        }
    }

    /// Interpolates one of a pattern's channels. `fine` gets its rows in the order of `θ`.
    pub(super) fn refine(
        &self,
        pattern: &[f64],
        channel: usize,
        fine: &mut [f64],
        Scratch { extended, halfway }: &mut Scratch,
    ) {
        self.reserve(extended, halfway);
        self.for_each_run(pattern.len(), channel, |own, copy| extended[copy].copy_from_slice(&pattern[own]));
        let rows = 2 * self.rows.len();
        within_rows(&self.in_phi[0], rows, (extended, self.stride), (halfway, self.fine.columns));
        across_rows(&self.in_theta[0], self.fine.row_len(), halfway, fine);
    }

    /// The transpose of [`refine`](Self::refine), which adds to the pattern.
    pub(super) fn coarsen(
        &self,
        fine: &[f64],
        pattern: &mut [f64],
        channel: usize,
        Scratch { extended, halfway }: &mut Scratch,
    ) {
        self.reserve(extended, halfway);
        across_rows(&self.in_theta[1], self.fine.row_len(), fine, halfway);
        let rows = 2 * self.rows.len();
        within_rows(&self.in_phi[1], rows, (halfway, self.fine.columns), (extended, self.stride));
        self.for_each_run(pattern.len(), channel, |own, copy| {
            crate::accumulate::add_to(&mut pattern[own], &extended[copy]);
        });
    }

    pub(super) fn bytes(&self) -> usize {
        self.in_phi.iter().chain(&self.in_theta).flatten().map(|band| band.weights.bytes()).sum()
    }

    fn reserve(&self, extended: &mut Buffer, halfway: &mut Buffer) {
        extended.reserve(2 * self.rows.len() * self.stride);
        halfway.reserve(self.rows.len() * self.fine.row_len());
    }

    /// Calls `work` with the places of the same numbers in a pattern of length `len` and in the extended one.
    fn for_each_run(&self, len: usize, channel: usize, mut work: impl FnMut(Range<usize>, Range<usize>)) {
        let channels = len / self.coarse.pattern_len(1);
        for (position, &row) in self.rows.iter().enumerate() {
            for plane in 0..2 {
                let mut copy = (2 * position + plane) * self.stride;
                for Run { is_mirrored, columns } in &self.runs {
                    let row = if *is_mirrored { self.coarse.rows() - 1 - row } else { row };
                    let own = self.coarse.place(row, channel, channels).start + plane * self.coarse.columns;
                    work(own + columns.start..own + columns.end, copy..copy + columns.len());
                    copy += columns.len();
                }
            }
        }
    }
}
