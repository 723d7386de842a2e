//! Fields as sums of derivatives of other fields. On a plane wave, the derivative along an axis is the factor `iκ k̂ₐ`.

use num_complex::Complex64;

use super::grid::Grid;
use super::signature::add_product;
use crate::simd::{Buffer, Line};

/// A summand of a [`WaveSum`](crate::WaveSum): a multiple of the field of one set of charges, or of a derivative of that.
#[derive(Clone, Copy, Debug)]
pub struct WaveTerm {
    pub(crate) output: usize,
    pub(crate) input: usize,
    factor: Complex64,
    direction: Option<[f64; 3]>,
}

impl WaveTerm {
    /// Adds `factor` times the field of the charges `input` to the field `output`.
    pub fn new(output: usize, factor: impl Into<Complex64>, input: usize) -> Self {
        Self { output, input, factor: factor.into(), direction: None }
    }

    /// With that field's derivative along this vector in its place.
    #[must_use]
    pub fn along(self, direction: [f64; 3]) -> Self {
        Self { direction: Some(direction), ..self }
    }
}

/// The map from the patterns of the inputs to those of the outputs.
#[derive(Clone, Copy)]
pub(crate) struct Mixing<'a> {
    pub(crate) terms: &'a [WaveTerm],
    pub(crate) wavenumber: Complex64,
    pub(crate) inputs: usize,
    pub(crate) outputs: usize,
}

impl Mixing<'_> {
    pub(super) fn apply(&self, grid: &Grid, pattern: &[f64]) -> Buffer {
        let shape = grid.shape;
        let (mut mixed, mut factors) =
            (Buffer::zeros(shape.pattern_len(self.outputs)), vec![0.0; shape.row_len()]);
        for row in 0..shape.rows() {
            for term in self.terms {
                let slope = Complex64::I * self.wavenumber * term.factor;
                for column in 0..shape.columns {
                    let (lines, lane) = (&grid.row(row)[column / Line::LEN], column % Line::LEN);
                    let cosine = |along: [f64; 3]| (0..3).map(|c| along[c] * lines[c].0[lane]).sum::<f64>();
                    let factor = term.direction.map_or(term.factor, |along| slope * cosine(along));
                    (factors[column], factors[shape.columns + column]) = (factor.re, factor.im);
                }
                let sum = &mut mixed[shape.place(row, term.output, self.outputs)];
                add_product(sum, &factors, &pattern[shape.place(row, term.input, self.inputs)]);
            }
        }
        mixed
    }
}
