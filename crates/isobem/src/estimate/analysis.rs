//! From the samples of a residual to the error that it leaves.
//!
//! A residual `r` that is a wave of wavenumber `ξ` along a plane wall leaves an error of amplitude `e = r` in the field under a
//! Dirichlet condition, and of `e = r/(ξ + |λ|)` under `∂u/∂n = λu + g`. Its energy is `2ξ |e|²` for each unit of area. On each
//! element the residual is split into Legendre polynomials along each direction, and each stands for such a wave.

use std::f64::consts::{PI, SQRT_2};
use std::ops::Range;

use num_complex::Complex64;
use nurbs_geom::KnotVector;
use quadrature::{GaussRule, legendre};

use crate::measure::Element;

/// Samples across an element between simple knots, where a spline's residual is about one period of a wave.
const LEAST_SAMPLES: usize = 3;

/// Samples lie this far, in element widths, beside the Gauss points: the middle one must not halve its element.
const SHIFT: f64 = 0.0013;

/// Under a Dirichlet condition the energy is up to this many times what the samples show, since the short waves that they miss
/// weigh most; and more at an edge, where the residual peaks beyond the outermost sample.
const UNSEEN: f64 = 1.5;
const UNSEEN_AT_AN_EDGE: f64 = 4.0;

/// A ripple peaks up to this many times as high as its samples.
const BETWEEN_SAMPLES: f64 = 1.5;

/// Under a flux condition the error peaks up to this many times as high as the plane wave with its residual.
const FLUX_PEAK: f64 = 2.2;

/// A field's residual on one element, split between the two directions.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Residual {
    /// The root of the error's energy.
    pub(crate) norms: [f64; 2],
    /// The amplitude of the field's error on the wall.
    pub(crate) ripples: [f64; 2],
}

/// The samples along one direction of a piece.
pub(super) struct Axis {
    pub(super) parameters: Vec<f64>,
    /// The samples of each span.
    spans: Vec<Range<usize>>,
}

impl Axis {
    /// Each repeated knot frees one more polynomial beside it, which one more sample must see past.
    pub(super) fn new(knots: &KnotVector) -> Self {
        let (mut parameters, mut spans) = (Vec::new(), Vec::new());
        for span in knots.spans() {
            let repeats = knots.multiplicity(span.start) + knots.multiplicity(span.end) - 2;
            let nodes = GaussRule::clamped(LEAST_SAMPLES + repeats.div_ceil(2)).nodes();
            spans.push(parameters.len()..parameters.len() + nodes.len());
            parameters.extend(nodes.iter().map(|x| span.start + (x + SHIFT) * (span.end - span.start)));
        }
        Self { parameters, spans }
    }
}

#[derive(Clone, Copy)]
pub(super) struct Gap {
    pub(super) width: f64,
    pub(super) is_between_bodies: bool,
}

impl Gap {
    /// By how much it raises the energy of a residual of this wavenumber, which the opposite wall does not share. The two
    /// walls of one body mostly share theirs in part.
    fn gain(self, rate: f64) -> f64 {
        let gain = 0.5 + 0.5 / (rate * self.width).tanh();
        if self.is_between_bodies { gain } else { gain.sqrt() }
    }
}

/// Turns the samples of one piece into norms.
pub(super) struct Analysis<'a> {
    pub(super) axes: &'a [Axis; 2],
    pub(super) elements: &'a [Element],
    pub(super) gaps: Vec<Option<Gap>>,
    /// `|λ|`; none under a Dirichlet condition.
    pub(super) admittance: Option<f64>,
    /// For each direction, whether its ends are sharp edges.
    pub(super) sharp: [[bool; 2]; 2],
    pub(super) damping: f64,
}

/// The samples of one line that crosses a row of elements.
struct Crossing {
    element: usize,
    /// The line's share of the element.
    weight: f64,
    /// The length that it stands for, and where it lies, along the row.
    width: f64,
    place: f64,
}

impl Analysis<'_> {
    pub(super) fn residuals(&self, samples: &[Complex64]) -> Vec<Residual> {
        // The squares, for now.
        let mut all = vec![Residual::default(); self.elements.len()];
        for direction in 0..2 {
            (0..self.axes[direction].spans.len())
                .for_each(|span| self.add_row(direction, span, samples, &mut all));
        }
        let [across, along] = self.axes;
        let spans =
            along.spans.iter().flat_map(|rows| across.spans.iter().map(move |columns| (rows, columns)));
        for (residual, (rows, columns)) in all.iter_mut().zip(spans) {
            // Under a Dirichlet condition the residual is the error itself, with its mean and its peaks.
            let sizes = rows.clone().flat_map(|j| &samples[j * across.parameters.len()..][columns.clone()]);
            let peak =
                if self.admittance.is_none() { sizes.map(|r| r.norm_sqr()).fold(0.0, f64::max) } else { 0.0 };
            let total = (residual.ripples[0] + residual.ripples[1]).max(f64::MIN_POSITIVE);
            let factor = BETWEEN_SAMPLES * SQRT_2.max((peak / total).sqrt());
            *residual = Residual {
                norms: residual.norms.map(f64::sqrt),
                ripples: residual.ripples.map(|square| factor * square.sqrt()),
            };
        }
        all
    }

    /// Adds the waves along `direction` on the elements of one of its spans.
    fn add_row(&self, direction: usize, span: usize, samples: &[Complex64], squares: &mut [Residual]) {
        let (own, crossings) = (&self.axes[direction].spans[span], self.crossings(direction, span));
        let steps = if direction == 0 {
            [1, self.axes[0].parameters.len()]
        } else {
            [self.axes[0].parameters.len(), 1]
        };
        let mut polynomials = vec![vec![0.0; own.len()]; own.len()];
        for (values, (node, weight)) in polynomials.iter_mut().zip(GaussRule::clamped(own.len()).iter()) {
            legendre(2.0 * node - 1.0, values);
            values
                .iter_mut()
                .enumerate()
                .for_each(|(k, value)| *value *= weight * ((2 * k + 1) as f64).sqrt());
        }
        let [first, last] = self.sharp[direction];
        let is_at_edge = (first && span == 0) || (last && span + 1 == self.axes[direction].spans.len());
        let unseen = match self.admittance {
            None if is_at_edge => UNSEEN_AT_AN_EDGE,
            None => UNSEEN,
            Some(_) => 1.0,
        };
        for degree in 1..own.len() {
            let coefficient = |line: usize| {
                own.clone()
                    .zip(&polynomials)
                    .map(|(i, values)| samples[i * steps[0] + line * steps[1]] * values[degree])
                    .sum()
            };
            let coefficients: Vec<Complex64> = (0..crossings.len()).map(coefficient).collect();
            // A Legendre polynomial of degree k is nearest to a wave of this many radians across its interval.
            let rate =
                |element: usize| (PI * degree as f64 + 1.0) / self.elements[element].lengths[direction];
            let felt = match self.admittance {
                Some(_) => averaged(&coefficients, &crossings, rate),
                None => coefficients.clone(),
            };
            for ((&Crossing { element, weight, .. }, own), felt) in
                crossings.iter().zip(coefficients).zip(felt)
            {
                let rate = rate(element).hypot(self.damping);
                let gain = self.gaps[element].map_or(1.0, |gap| gap.gain(rate));
                let square = weight * (own.norm_sqr() * felt.norm_sqr()).sqrt();
                // The energy for a unit of the error's square, and the factor on the square of its peak.
                let (square, stiffness, peak_gain) = match self.admittance {
                    Some(admittance) => {
                        let stiffness = (rate + 2.0 * admittance).min(3.0 * rate);
                        (square / (rate + admittance).powi(2), stiffness, (FLUX_PEAK * gain).powi(2))
                    }
                    None => (square, rate, 1.0),
                };
                squares[element].norms[direction] +=
                    2.0 * unseen * stiffness * gain * square * self.elements[element].area;
                squares[element].ripples[direction] += peak_gain * square;
            }
        }
    }

    fn crossings(&self, direction: usize, span: usize) -> Vec<Crossing> {
        let (other, across) = (&self.axes[1 - direction], self.axes[0].spans.len());
        let (mut crossings, mut start) = (Vec::with_capacity(other.parameters.len()), 0.0);
        for (n, lines) in other.spans.iter().enumerate() {
            let element = if direction == 0 { span + across * n } else { n + across * span };
            let length = self.elements[element].lengths[1 - direction];
            for (node, weight) in GaussRule::clamped(lines.len()).iter() {
                crossings.push(Crossing {
                    element,
                    weight,
                    width: weight * length,
                    place: start + node * length,
                });
            }
            start += length;
        }
        crossings
    }
}

/// The mean of a flux's residual over one wavelength across its direction. What changes sign within that, as it does on
/// thin elements at an edge, moves no field at this wavelength.
fn averaged(values: &[Complex64], crossings: &[Crossing], rate: impl Fn(usize) -> f64) -> Vec<Complex64> {
    let mut sums: Vec<(Complex64, f64)> =
        values.iter().zip(crossings).map(|(value, c)| (value * c.width, c.width)).collect();
    let own = sums.clone();
    let fall = |n: usize| (-rate(crossings[n].element) * (crossings[n].place - crossings[n - 1].place)).exp();
    let falls: Vec<f64> = (1..values.len()).map(fall).collect();
    let (mut before, mut after) = ((Complex64::ZERO, 0.0), (Complex64::ZERO, 0.0));
    for (n, m) in (1..values.len()).map(|n| (n, values.len() - 1 - n)) {
        before = ((before.0 + own[n - 1].0) * falls[n - 1], (before.1 + own[n - 1].1) * falls[n - 1]);
        after = ((after.0 + own[m + 1].0) * falls[m], (after.1 + own[m + 1].1) * falls[m]);
        sums[n] = (sums[n].0 + before.0, sums[n].1 + before.1);
        sums[m] = (sums[m].0 + after.0, sums[m].1 + after.1);
    }
    // A piece that is narrower than the wavelength has only its own width to act with.
    sums.into_iter().zip(crossings).map(|((sum, width), c)| sum / width.max(0.5 / rate(c.element))).collect()
}
