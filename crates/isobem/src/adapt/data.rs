//! Small features of the boundary data, such as a moving cap, which the samples of a coarse mesh would step over.
//!
//! Each patch is scanned on a fine grid. Where what a low polynomial leaves of the data is concentrated in a small part of a
//! cell, the cell's quarters are scanned in turn. The data's [switches](crate::Data::switching_at) lead the search on to
//! features of any size, since they are smooth where the data is not.

use bem_operators::BoundaryPoint;
use num_complex::Complex64;
use quadrature::legendre;

use super::features::SPOT_GROWTH;
use super::marks::Mark;
use crate::error::Error;
use crate::problem::Data;
use crate::solve::Job;

/// Samples across a cell and its margin.
const SAMPLES: usize = 24;

/// A cell is sampled this share of its width beyond each side, so that a large feature which only clips it looks large.
const MARGIN: f64 = 0.35;

/// The whole surface is scanned in at least about so many cells.
const LEAST_CELLS: f64 = 500.0;

/// Polynomials that are taken out in each direction.
const SMOOTH_TERMS: usize = 4;

/// What fills less than this share of a cell is a small feature.
const SMALL: f64 = 0.06;
const MOST_HALVINGS: usize = 22;

/// Cells that one patch may take. More are a long thin feature, which then has been found.
const MOST_CELLS: usize = 20_000;

/// The marks that the data of a patch needs.
pub(super) fn marks(job: &Job<'_>, patch: usize) -> Result<Vec<Mark>, Error> {
    let wall = &job.scheme.walls[patch];
    let mut marks = Vec::new();
    for data in [&wall.source, &wall.admittance].into_iter().filter(|data| data.constant().is_none()) {
        let mut scan = Scan { job, patch, data, cells: 0, marks: &mut marks };
        scan.visit([[0.0, 1.0]; 2], 0)?;
    }
    Ok(marks)
}

struct Scan<'a> {
    job: &'a Job<'a>,
    patch: usize,
    data: &'a Data,
    cells: usize,
    marks: &'a mut Vec<Mark>,
}

/// What the samples of a cell show.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Sighting {
    Nothing,
    /// A switch comes so near to zero that it may cross it between the samples.
    Suspicion,
    SmallFeature,
}

impl Scan<'_> {
    fn visit(&mut self, cell: [[f64; 2]; 2], halvings: usize) -> Result<(), Error> {
        let surface = &self.job.problem.surface;
        let (middle, widths) =
            (cell.map(|[low, high]| 0.5 * (low + high)), cell.map(|[low, high]| high - low));
        let point = surface.patches()[self.patch].evaluate(middle[0], middle[1]);
        let sighting = self.look(cell)?;
        let is_large = point.jacobian() * widths[0] * widths[1] > surface.area() / LEAST_CELLS;
        self.cells += 1;
        if (is_large || sighting > Sighting::Nothing) && halvings < MOST_HALVINGS && self.cells < MOST_CELLS {
            let lengths = [0, 1].map(|d| widths[d] * point.tangent(d).norm());
            let halves = |d: usize| match lengths[d] > 0.5 * lengths[1 - d] {
                true => vec![[cell[d][0], middle[d]], [middle[d], cell[d][1]]],
                false => vec![cell[d]],
            };
            for (u, v) in halves(1).into_iter().flat_map(|v| halves(0).into_iter().map(move |u| (u, v))) {
                self.visit([u, v], halvings + 1)?;
            }
        }
        if sighting == Sighting::SmallFeature {
            let mark = |d: usize| Mark {
                bounds: cell,
                widths: [0.5 * widths[d]; 2],
                is_pointwise: true,
                ..Mark::spot(d, middle, &point, 0.0, SPOT_GROWTH)
            };
            self.marks.extend([0, 1].map(mark));
        }
        Ok(())
    }

    fn look(&self, cell: [[f64; 2]; 2]) -> Result<Sighting, Error> {
        let nodes = cell.map(|[low, high]| {
            let (from, to) =
                ((low - MARGIN * (high - low)).max(0.0), (high + MARGIN * (high - low)).min(1.0));
            (0..SAMPLES).map(|n| from + (to - from) * (n as f64 + 0.5) / SAMPLES as f64).collect::<Vec<f64>>()
        });
        let points = BoundaryPoint::grid(&self.job.problem.surface, self.patch, [&nodes[0], &nodes[1]]);
        // One step past the cell, so that nothing hides on the line between two.
        let is_inside = |point: &BoundaryPoint| {
            (0..2).all(|d| {
                (point.parameters[d] - point.parameters[d].clamp(cell[d][0], cell[d][1])).abs()
                    <= nodes[d][1] - nodes[d][0]
            })
        };
        let inside: Vec<bool> = points.iter().map(is_inside).collect();
        let wavenumber = self.job.problem.kappa();
        let mut sighting = of_values(
            self.data.evaluate(&points, wavenumber).map_err(Error::Data)?,
            &inside,
            self.job.numerics.tolerance,
        );
        for switch in self.data.switches(&points, wavenumber) {
            sighting = sighting.max(of_switch(&switch, &inside));
        }
        Ok(sighting)
    }
}

fn of_values(mut values: Vec<Complex64>, inside: &[bool], tolerance: f64) -> Sighting {
    let size = values.iter().map(|value| value.norm()).fold(0.0, f64::max);
    remove_smooth_part(&mut values);
    let rest: Vec<f64> = values.iter().map(|value| value.norm()).collect();
    let peak = rest.iter().zip(inside).filter(|&(_, &inside)| inside).map(|(&r, _)| r).fold(0.0, f64::max);
    let is_concentrated =
        (rest.iter().filter(|&&r| r > 0.15 * peak).count() as f64) < SMALL * rest.len() as f64;
    if peak > 10.0 * tolerance.min(1e-3) * size && is_concentrated {
        Sighting::SmallFeature
    } else {
        Sighting::Nothing
    }
}

/// Takes out of a grid of values its projection onto low polynomials, one direction after the other.
fn remove_smooth_part(values: &mut [Complex64]) {
    // Legendre's polynomials, made orthonormal on the even samples.
    let mut basis = [[0.0; SAMPLES]; SMOOTH_TERMS];
    for n in 0..SAMPLES {
        let mut row = [0.0; SMOOTH_TERMS];
        legendre((2 * n + 1) as f64 / SAMPLES as f64 - 1.0, &mut row);
        (0..SMOOTH_TERMS).for_each(|k| basis[k][n] = row[k]);
    }
    let dot = |a: &[f64; SAMPLES], b: &[f64; SAMPLES]| a.iter().zip(b).map(|(a, b)| a * b).sum::<f64>();
    for k in 0..SMOOTH_TERMS {
        for earlier in 0..k {
            let share = dot(&basis[k], &basis[earlier]);
            basis[k] = std::array::from_fn(|n| basis[k][n] - share * basis[earlier][n]);
        }
        let norm = dot(&basis[k], &basis[k]).sqrt();
        basis[k] = basis[k].map(|value| value / norm);
    }
    let mut smooth = values.to_vec();
    for [step, stride] in [[1, SAMPLES], [SAMPLES, 1]] {
        for start in (0..SAMPLES).map(|line| line * stride) {
            let shares =
                basis.map(|b| (0..SAMPLES).map(|n| smooth[start + n * step] * b[n]).sum::<Complex64>());
            (0..SAMPLES).for_each(|n| {
                smooth[start + n * step] = shares.iter().zip(&basis).map(|(s, b)| s * b[n]).sum()
            });
        }
    }
    values.iter_mut().zip(smooth).for_each(|(value, smooth)| *value -= smooth);
}

fn of_switch(values: &[f64], inside: &[bool]) -> Sighting {
    let positive = values.iter().filter(|&&value| value >= 0.0).count();
    let (is_rare_positive, rare) = (2 * positive < values.len(), positive.min(values.len() - positive));
    if (0..values.len()).any(|n| inside[n] && (values[n] >= 0.0) == is_rare_positive) {
        return if (rare as f64) < SMALL * values.len() as f64 {
            Sighting::SmallFeature
        } else {
            Sighting::Nothing
        };
    }
    // A switch that falls toward zero by more than it has left may cross it before the next sample.
    let may_cross = |n: usize| {
        let neighbours = [
            (!n.is_multiple_of(SAMPLES), n.wrapping_sub(1)),
            (n % SAMPLES + 1 < SAMPLES, n + 1),
            (true, n.wrapping_sub(SAMPLES)),
            (true, n + SAMPLES),
        ];
        let mut others = neighbours.into_iter().filter_map(|(exists, m)| values.get(m).filter(|_| exists));
        inside[n] && others.any(|other| other.abs() > 2.0 * values[n].abs())
    };
    if rare == 0 && (0..values.len()).any(may_cross) { Sighting::Suspicion } else { Sighting::Nothing }
}
