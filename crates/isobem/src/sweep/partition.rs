//! Which frequencies of a sweep lie so close that a few assemblies serve them all.

use num_complex::Complex64;

use crate::formulation::Scheme;
use crate::numerics::Numerics;
use crate::problem::Problem;
use crate::solve::nodes_needed;

/// A band's integrals are expected to have this share of the tolerance.
const INTEGRALS: f64 = 0.05;

/// It must have so many frequencies for each node, and so many more, since all are on the mesh of the highest.
const FREQUENCIES_PER_NODE: f64 = 1.2;
const FURTHER_FREQUENCIES: f64 = 3.0;

/// The most radians by which the phase across the bodies changes in a band. All its nodes' matrices are kept at once.
const WIDEST: f64 = 20.0;

/// A band spans about an octave at most; but below this phase across the bodies, all frequencies need much the same mesh.
const HIGHEST_RATIO: f64 = 2.1;
const LOW_PHASE: f64 = 16.0;

/// The numbers of the wavenumbers in each band, in rising order. One that is in no band stands alone.
pub(super) fn partition(
    problem: &Problem,
    numerics: &Numerics,
    wavenumbers: &[Complex64],
) -> Vec<Vec<usize>> {
    let mut order: Vec<usize> = (0..wavenumbers.len()).collect();
    order.sort_by(|&a, &b| wavenumbers[a].re.total_cmp(&wavenumbers[b].re));
    let phase = |n: usize| wavenumbers[n].norm() * problem.surface.diameter();
    let treatments = |n: usize| {
        let scheme = Scheme::new(&problem.at(wavenumbers[n]), numerics.formulation).ok();
        scheme.map(|scheme| scheme.treatments())
    };
    let (mut rest, mut bands) = (&order[..], Vec::new());
    while let Some(&lowest) = rest.first() {
        let highest = (phase(lowest) + WIDEST).min((HIGHEST_RATIO * phase(lowest)).max(LOW_PHASE));
        let follows = |pair: &&[usize]| {
            0.0 < wavenumbers[pair[0]].re && wavenumbers[pair[0]].re < wavenumbers[pair[1]].re
        };
        let mut band =
            &rest[..=rest.windows(2).take_while(|pair| follows(pair) && phase(pair[1]) <= highest).count()];
        let pays = |band: &[usize]| {
            let Some(&highest) = band.get(1..).and_then(<[usize]>::last) else { return false };
            let ends = [lowest, highest].map(|n| wavenumbers[n]);
            let nodes = nodes_needed(problem, ends, INTEGRALS * numerics.tolerance);
            numerics.level.is_none()
                && band.len() as f64 >= FREQUENCIES_PER_NODE * nodes as f64 + FURTHER_FREQUENCIES
        };
        if pays(band) {
            // Under another equation the densities mean something else.
            let own = treatments(lowest);
            band = &band[..band.partition_point(|&n| own.is_some() && treatments(n) == own)];
        }
        let count = if pays(band) { band.len() } else { 1 };
        bands.push(rest[..count].to_vec());
        rest = &rest[count..];
    }
    bands
}
