//! The restricted additive Schwarz preconditioner of Cai and Sarkis, `P = Σₖ R̃ₖᵀ (Rₖ A Rₖᵀ)⁻¹ Rₖ`, for a dense matrix.
//!
//! `Rₖ` picks a subdomain, and `R̃ₖ` its core. Subdomains grow along the matrix's strongest entries, so they hold both sides
//! of a thin plate, and all the small faces round a corner, without knowing the geometry.

use rayon::prelude::*;

use super::factors::{Entry, Factors};
use super::precondition::Inverse;

/// The unknowns in a core, and those that overlap with others.
const CORE: usize = 240;
const OVERLAP: usize = 120;

type Entries<'a, T> = &'a (dyn Fn(usize, usize) -> T + Sync);

struct Subdomain {
    /// The core comes first.
    unknowns: Vec<usize>,
    core: usize,
}

/// For the matrix with these entries.
pub(super) fn restricted<T: Entry>(size: usize, entry: Entries<'_, T>) -> Inverse<T> {
    let subdomains = subdomains(size, entry);
    let factorise = |Subdomain { unknowns, .. }: &Subdomain| {
        T::factorise(unknowns.len(), &|i| unknowns.iter().map(|&j| entry(unknowns[i], j)).collect())
    };
    let factors: Vec<Factors<T>> = subdomains.par_iter().map(factorise).collect();
    Box::new(move |residual| {
        let solve = |(subdomain, factors): (&Subdomain, &Factors<T>)| {
            factors(&[subdomain.unknowns.iter().map(|&i| residual[i]).collect()]).remove(0)
        };
        let parts: Vec<Vec<T>> = subdomains.par_iter().zip(&factors).map(solve).collect();
        let mut result = vec![T::ZERO; size];
        for (Subdomain { unknowns, core }, part) in subdomains.iter().zip(parts) {
            unknowns[..*core].iter().zip(part).for_each(|(&i, value)| result[i] = value);
        }
        result
    })
}

/// Each starts beside the one before, and takes in turn the unknown that is most strongly coupled to it.
fn subdomains<T: Entry>(size: usize, entry: Entries<'_, T>) -> Vec<Subdomain> {
    let scales: Vec<f64> = (0..size).map(|i| 1.0 / entry(i, i).modulus().max(f64::MIN_POSITIVE)).collect();
    let (mut is_free, mut subdomains) = (vec![true; size], Vec::new());
    let (core, mut couplings) = (size.div_ceil(size.div_ceil(CORE)), vec![0.0; size]);
    while let Some(seed) = strongest(&couplings, |i| is_free[i]) {
        let (mut subdomain, mut next) = (Subdomain { unknowns: Vec::new(), core: 0 }, Some(seed));
        couplings.fill(0.0);
        while let Some(i) = next.filter(|_| subdomain.unknowns.len() < subdomain.core + OVERLAP) {
            if subdomain.core < core && std::mem::take(&mut is_free[i]) {
                subdomain.core += 1;
            }
            subdomain.unknowns.push(i);
            for (j, coupling) in couplings.iter_mut().enumerate() {
                *coupling += entry(i, j).into().norm_sqr() * scales[i] * scales[j];
            }
            couplings[i] = f64::NEG_INFINITY;
            let for_the_core =
                (subdomain.core < core).then(|| strongest(&couplings, |j| is_free[j])).flatten();
            next = for_the_core.or_else(|| strongest(&couplings, |j| couplings[j] >= 0.0));
        }
        subdomains.push(subdomain);
    }
    subdomains
}

fn strongest(couplings: &[f64], is_allowed: impl Fn(usize) -> bool) -> Option<usize> {
    (0..couplings.len()).filter(|&i| is_allowed(i)).max_by(|&a, &b| couplings[a].total_cmp(&couplings[b]))
}
