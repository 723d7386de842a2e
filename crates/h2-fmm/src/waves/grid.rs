//! Directions `k̂ = (sin θ cos φ, sin θ sin φ, cos θ)` on the unit sphere, with Gauss's rule in `cos θ` and even steps in `φ`.
//!
//! `φ` takes half a turn and `θ` a whole one, so each column of the grid is a great circle, on which a pattern is periodic.

use std::f64::consts::PI;
use std::ops::Range;

use crate::simd::Line;

/// Newton's method doubles the digits of a Gauss point, and starts with two.
const NEWTON_STEPS: usize = 5;

/// The size of a grid.
#[derive(Clone, Copy)]
pub(super) struct Shape {
    /// The values of `θ` in half a turn. Row `i + rings` is opposite to row `i`.
    pub(super) rings: usize,
    /// The values of `φ`, in whole lines.
    pub(super) columns: usize,
}

impl Shape {
    /// It interpolates spherical harmonics of this degree, and integrates their products.
    pub(super) fn of_degree(degree: usize) -> Self {
        Self { rings: degree + 1, columns: Line::pad(degree + 1) }
    }

    pub(super) fn rows(self) -> usize {
        2 * self.rings
    }

    pub(super) fn directions(self) -> f64 {
        self.rows() as f64 * self.columns as f64
    }

    /// The numbers in one row of one channel: the real parts, then the imaginary parts.
    pub(super) fn row_len(self) -> usize {
        2 * self.columns
    }

    /// The numbers in a pattern.
    pub(super) fn pattern_len(self, channels: usize) -> usize {
        self.rows() * channels * self.row_len()
    }

    /// Where a row of one channel lies in a pattern. Opposite rows, with all their channels, are neighbours.
    #[inline(always)]
    pub(super) fn place(self, row: usize, channel: usize, channels: usize) -> Range<usize> {
        let position = if row < self.rings { 2 * row } else { 2 * (row - self.rings) + 1 };
        let start = (position * channels + channel) * self.row_len();
        start..start + self.row_len()
    }
}

pub(super) struct Grid {
    pub(super) shape: Shape,
    /// `θ` of each row, rising.
    pub(super) angles: Vec<f64>,
    /// For each ring, the share of the sphere that one of its directions stands for.
    pub(super) weights: Vec<f64>,
    directions: Vec<[Line; 3]>,
}

impl Grid {
    pub(super) fn new(shape: Shape) -> Self {
        let (mut angles, mut weights) = (Vec::new(), Vec::new());
        for ring in 0..shape.rings {
            let mut angle = PI * (ring as f64 + 0.75) / (shape.rings as f64 + 0.5);
            for _ in 0..NEWTON_STEPS {
                let (value, slope) = legendre(shape.rings, angle);
                angle -= value / slope;
            }
            angles.push(angle);
            weights.push(0.5 / (shape.columns as f64 * legendre(shape.rings, angle).1.powi(2)));
        }
        angles.extend_from_within(..);
        angles[shape.rings..].iter_mut().for_each(|angle| *angle += PI);

        let azimuths: Vec<_> =
            (0..shape.columns).map(|column| (PI * column as f64 / shape.columns as f64).sin_cos()).collect();
        let mut directions = Vec::new();
        for (sin, cos) in angles.iter().map(|angle| angle.sin_cos()) {
            directions.extend(azimuths.as_chunks::<{ Line::LEN }>().0.iter().map(|run| {
                [Line(run.map(|a| sin * a.1)), Line(run.map(|a| sin * a.0)), Line([cos; Line::LEN])]
            }));
        }
        Self { shape, angles, weights, directions }
    }

    /// The directions of a row.
    #[inline(always)]
    pub(super) fn row(&self, row: usize) -> &[[Line; 3]] {
        let lines = self.shape.columns / Line::LEN;
        &self.directions[row * lines..][..lines]
    }

    pub(super) fn bytes(&self) -> usize {
        size_of_val(&*self.directions)
    }
}

/// `Pₙ(cos θ)` and its derivative by `θ`.
fn legendre(degree: usize, angle: f64) -> (f64, f64) {
    let (sin, cos) = angle.sin_cos();
    let (mut before, mut value) = (0.0, 1.0);
    for n in (0..degree).map(|n| n as f64) {
        (before, value) = (value, ((2.0 * n + 1.0) * cos * value - n * before) / (n + 1.0));
    }
    (value, degree as f64 * (cos * value - before) / sin)
}
