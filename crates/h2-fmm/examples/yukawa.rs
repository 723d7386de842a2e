//! A kernel of your own: the screened Coulomb potential of 20,000 charges on a sphere.

use h2_fmm::simd::{Vector, difference, dot, exp};
use h2_fmm::{H2Builder, Kernel, Site};

/// `e^(−λr) / r`.
#[derive(Clone)]
struct Yukawa {
    screening: f64,
}

impl Kernel for Yukawa {
    type Value = f64;

    #[inline(always)]
    fn evaluate<V: Vector>(&self, x: Site<V>, y: Site<V>) -> [V; 2] {
        let d = difference(x.position, y.position);
        let square = dot(d, d);
        let inverse = square.rsqrt();
        [exp(square * inverse * square.splat(-self.screening)) * inverse; 2]
    }

    fn is_symmetric(&self) -> bool {
        true
    }
}

fn main() -> Result<(), h2_fmm::Error> {
    let (count, screening, tolerance) = (20_000, 2.0, 1e-7);
    let spiral = |n: usize| {
        let z = 1.0 - (2 * n + 1) as f64 / count as f64;
        let (sin, cos) = (n as f64 * std::f64::consts::PI * (3.0 - 5_f64.sqrt())).sin_cos();
        Site::from([cos * (1.0 - z * z).sqrt(), sin * (1.0 - z * z).sqrt(), z])
    };
    let sites: Vec<Site> = (0..count).map(spiral).collect();

    let matrix = H2Builder::new(Yukawa { screening }, tolerance).build_for_points(&sites)?;
    let potential = matrix.apply(&vec![1.0; count])?;

    let distance = |a: [f64; 3], b: [f64; 3]| (a[0] - b[0]).hypot(a[1] - b[1]).hypot(a[2] - b[2]);
    let distances = sites[1..].iter().map(|site| distance(site.position, sites[0].position));
    let direct: f64 = distances.map(|r| (-screening * r).exp() / r).sum();
    let error = (potential[0] / direct - 1.0).abs();
    println!("{} MB in place of {} MB, error {error:.1e}", matrix.bytes() >> 20, (count * count * 8) >> 20);
    assert!(error < tolerance);
    Ok(())
}
