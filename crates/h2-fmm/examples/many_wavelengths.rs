//! Point sources of `e^(iκr)/r` on a body many wavelengths across: the time, the memory and the error of their sum.
//!
//! The arguments are a shape (`sphere`, `hull`, `plate` or `cube`), its length in wavelengths, the points and the tolerance.

use std::f64::consts::TAU;
use std::time::Instant;

use h2_fmm::simd::{Vector, cis_turns, difference, dot};
use h2_fmm::{H2Builder, Kernel, Site, SphericalWave};
use num_complex::Complex64;

/// The rows on which the error is measured.
const ROWS: usize = 40;

/// `e^(iκr)/r`, with lengths in wavelengths.
#[derive(Clone)]
struct Helmholtz;

impl Kernel for Helmholtz {
    type Value = Complex64;

    #[inline(always)]
    fn evaluate<V: Vector>(&self, x: Site<V>, y: Site<V>) -> [V; 2] {
        let d = difference(x.position, y.position);
        let inverse = dot(d, d).rsqrt();
        let [cos, sin] = cis_turns(dot(d, d) * inverse);
        [cos * inverse, sin * inverse]
    }

    fn is_symmetric(&self) -> bool {
        true
    }

    fn spherical_wave(&self) -> Option<SphericalWave> {
        Some(SphericalWave::new(TAU))
    }
}

/// Point `n` of `count` on a shape of length one.
fn point(shape: &str, n: usize, count: usize) -> Option<[f64; 3]> {
    let (along, turns) = ((n as f64 + 0.5) / count as f64 - 0.5, |step: f64| (n as f64 * step).fract());
    let (sin, cos) = (TAU * turns(0.618_033_988_749_895)).sin_cos();
    let radius = (0.25 - along * along).sqrt();
    match shape {
        "sphere" => Some([radius * cos, radius * sin, along]),
        "hull" => Some([along, radius * cos / 8.0, radius * sin / 8.0]),
        "plate" => Some([along, turns(0.618_033_988_749_895), 0.0]),
        "cube" => Some([along, turns(0.754_877_666_246_693), turns(0.569_840_290_998_053)]),
        _ => None,
    }
}

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let argument = |n: usize, default: &str| std::env::args().nth(n).unwrap_or(default.into());
    let (shape, length): (String, f64) = (argument(1, "sphere"), argument(2, "20").parse()?);
    let (count, tolerance): (usize, f64) = (argument(3, "40000").parse()?, argument(4, "1e-4").parse()?);
    let site = |n: usize| Some(Site::from(point(&shape, n, count)?.map(|c| c * length)));
    let sites: Vec<Site> = (0..count).map(site).collect::<Option<_>>().ok_or("no such shape")?;
    let charges: Vec<_> = (0..count).map(|n| Complex64::cis((n as f64).powi(2))).collect();

    let start = Instant::now();
    let matrix = H2Builder::new(Helmholtz, tolerance).build_for_points(&sites)?;
    let set_up = start.elapsed();
    let potentials = matrix.apply(&charges)?;
    let product = start.elapsed() - set_up;

    let (mut wrong, mut size) = (0.0, 0.0);
    for i in (0..count).step_by(count.div_ceil(ROWS).max(1)) {
        let term = |j: usize| {
            let r = (0..3).map(|c| (sites[i].position[c] - sites[j].position[c]).powi(2)).sum::<f64>().sqrt();
            charges[j] * Complex64::cis(TAU * r) / r
        };
        let direct: Complex64 = (0..count).filter(|&j| j != i).map(term).sum();
        wrong += (potentials[i] - direct).norm_sqr();
        size += direct.norm_sqr();
    }
    let (megabytes, error) = (matrix.bytes() >> 20, (wrong / size).sqrt());
    println!("set-up {set_up:.2?}, product {product:.2?}, {megabytes} MB, error {error:.1e}");
    Ok(())
}
