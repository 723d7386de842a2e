//! A few plane waves whose combinations give many others near a surface: an interpolative decomposition, by Gram and Schmidt's
//! method with pivoting.

use num_complex::Complex64;
use nurbs_geom::Vec3;
use rayon::prelude::*;

use crate::measure::speeds;
use crate::problem::Problem;

/// A basis pays if it has at most this share of the waves.
const LARGEST_SHARE: f64 = 0.5;

/// The samples along a patch for each radian of the wave, and the fewest.
const SAMPLES_PER_RADIAN: f64 = 1.0;
const FEWEST_SAMPLES: usize = 4;

/// The samples that are kept for each wave that the basis may have.
const SAMPLES_PER_WAVE: usize = 12;

/// Round-off allows no better basis.
const FINEST: f64 = 1e-13;

pub(super) struct WaveBasis {
    /// The numbers of the waves in it, the first wave first.
    pub(super) chosen: Vec<usize>,
    /// For each wave, the weight of each chosen one.
    pub(super) combinations: Vec<Vec<Complex64>>,
}

impl WaveBasis {
    /// For the waves that arrive from these directions, to this relative error; none unless that saves solves.
    pub(super) fn new(problem: &Problem, directions: &[Vec3], tolerance: f64) -> Option<Self> {
        let most = (LARGEST_SHARE * directions.len() as f64) as usize;
        let samples = (most > 0 && tolerance > FINEST).then(|| samples(problem, SAMPLES_PER_WAVE * most))?;
        let mut rests: Vec<_> = directions.par_iter().map(|&from| traces(problem, &samples, from)).collect();
        let square = |values: &[Complex64]| values.iter().map(Complex64::norm_sqr).sum::<f64>();
        let sizes: Vec<f64> = rests.iter().map(|rest| square(rest)).collect();
        // By `[wave][chosen]`: the triangular factor.
        let (mut chosen, mut shares, mut next) = (Vec::new(), vec![Vec::new(); directions.len()], 0);
        while square(&rests[next]) > tolerance * tolerance * sizes[next] {
            (chosen.len() < most).then_some(())?;
            let norm = square(&rests[next]).sqrt();
            let unit: Vec<Complex64> = rests[next].iter().map(|value| value / norm).collect();
            let project = |(rest, shares): (&mut Vec<Complex64>, &mut Vec<Complex64>)| {
                let share: Complex64 = rest.iter().zip(&unit).map(|(value, unit)| value * unit.conj()).sum();
                rest.iter_mut().zip(&unit).for_each(|(value, unit)| *value -= share * unit);
                shares.push(share);
                square(rest)
            };
            let squares: Vec<f64> = rests.par_iter_mut().zip(&mut shares).map(project).collect();
            chosen.push(next);
            next = (0..squares.len())
                .max_by(|&a, &b| (squares[a] / sizes[a]).total_cmp(&(squares[b] / sizes[b])))?;
        }
        let combination = |own: &Vec<Complex64>| {
            let mut weights = own.clone();
            for (k, &wave) in chosen.iter().enumerate().rev() {
                weights[k] = weights[k].fdiv(shares[wave][k]);
                (0..k).for_each(|earlier| {
                    weights[earlier] = weights[earlier] - weights[k] * shares[wave][earlier]
                });
            }
            weights
        };
        let combinations = shares.iter().map(combination).collect();
        (!chosen.is_empty()).then_some(Self { chosen, combinations })
    }
}

/// About `count` points with their normals, if the waves need as many, and at least one of each patch.
fn samples(problem: &Problem, count: usize) -> Vec<[Vec3; 2]> {
    let (surface, rate) = (&problem.surface, problem.kappa().norm());
    let along = |patch: usize, direction: usize| {
        let length = speeds(surface, patch, direction, &[0.1, 0.5, 0.9]).into_iter().fold(0.0, f64::max);
        FEWEST_SAMPLES as f64 + SAMPLES_PER_RADIAN * rate * length
    };
    let wanted: Vec<f64> =
        (0..surface.patches().len()).map(|patch| along(patch, 0) * along(patch, 1)).collect();
    let factor = (count as f64 / wanted.iter().sum::<f64>()).min(4.0);
    let mut samples = Vec::new();
    for (mapping, wanted) in surface.patches().iter().zip(wanted) {
        for _ in 0..(factor * wanted).ceil() as usize {
            // An additive sequence with the plastic number has no lines that a wave could hide between.
            let [u, v] = [0.754_877_666_246_693, 0.569_840_290_998_053]
                .map(|step| (0.5 + step * samples.len() as f64).fract());
            let point = mapping.evaluate(u, v);
            samples.push([point.position, point.normal()]);
        }
    }
    samples
}

/// The wave's value and its normal derivative over `iκ`, at each sample.
fn traces(problem: &Problem, samples: &[[Vec3; 2]], from: Vec3) -> Vec<Complex64> {
    let from = from.normalized();
    let at = |&[position, normal]: &[Vec3; 2]| {
        let value = (-Complex64::I * problem.kappa() * from.dot(position)).exp();
        [value, value * from.dot(normal)]
    };
    samples.iter().flat_map(at).collect()
}
