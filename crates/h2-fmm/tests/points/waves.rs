//! Spherical waves across many wavelengths, against direct sums on some rows.

use std::f64::consts::TAU;
use std::sync::{Arc, Barrier, Mutex};

use h2_fmm::simd::{InstructionSet, Vector, cis_turns, difference, dot, exp};
use h2_fmm::{Error, H2Builder, H2Matrix, Kernel, Site, Solo, SphericalWave, WaveSum, WaveTerm};
use num_complex::Complex64;

use crate::Member;

/// `(monopole + dipole ∂ᵧ) e^(iκr)/r`.
#[derive(Clone, Copy)]
struct Helmholtz {
    wavenumber: Complex64,
    monopole: Complex64,
    dipole: f64,
    claimed: SphericalWave,
}

impl Helmholtz {
    fn new(wavenumber: Complex64, monopole: Complex64, dipole: f64) -> Self {
        Self {
            wavenumber,
            monopole,
            dipole,
            claimed: SphericalWave::new(wavenumber).at_source(monopole, dipole),
        }
    }

    /// With lengths in wavelengths.
    fn plain() -> Self {
        Self::new(TAU.into(), Complex64::ONE, 0.0)
    }

    fn entry(self, x: Site, y: Site) -> Complex64 {
        let d: [f64; 3] = std::array::from_fn(|c| y.position[c] - x.position[c]);
        let r = d.iter().map(|c| c * c).sum::<f64>().sqrt();
        let cosine = (0..3).map(|c| d[c] * y.direction[c]).sum::<f64>() / r;
        let phase = Complex64::I * self.wavenumber * r;
        let factor = self.monopole + self.dipole * cosine * (phase - 1.0) / r;
        if r == 0.0 { Complex64::ZERO } else { factor * phase.exp() / r }
    }
}

impl Kernel for Helmholtz {
    type Value = Complex64;

    #[inline(always)]
    fn evaluate<V: Vector>(&self, x: Site<V>, y: Site<V>) -> [V; 2] {
        let (d, k) = (difference(y.position, x.position), self.wavenumber);
        let inverse = dot(d, d).rsqrt();
        let r = dot(d, d) * inverse;
        let ([cos, sin], size) = (cis_turns(r * r.splat(k.re / TAU)), inverse * exp(r * r.splat(-k.im)));
        let along = dot(d, y.direction) * inverse * r.splat(self.dipole);
        let re = (r.splat(self.monopole.re) - along * (r.splat(k.im) + inverse)) * size;
        let im = (r.splat(self.monopole.im) + along * r.splat(k.re)) * size;
        [re * cos - im * sin, re * sin + im * cos]
    }

    fn is_symmetric(&self) -> bool {
        self.dipole == 0.0
    }

    fn spherical_wave(&self) -> Option<SphericalWave> {
        Some(self.claimed)
    }
}

/// The images of points that fill the unit cube evenly, with directions that have no pattern.
fn cloud(count: usize, shape: impl Fn([f64; 3]) -> [f64; 3]) -> Vec<Site> {
    let site = |n: f64| {
        let position =
            shape([n / count as f64, (0.754_877_666_246_693 * n).fract(), (0.569_840_290_998 * n).fract()]);
        Site { position, direction: [0.6 * n.cos(), 0.8, 0.6 * n.sin()] }
    };
    (0..count).map(|n| site(n as f64)).collect()
}

/// A spheroid with these half axes, along and across.
fn spheroid(count: usize, along: f64, across: f64) -> Vec<Site> {
    cloud(count, |[s, t, _]| {
        let (radius, (sin, cos)) = (2.0 * across * (s - s * s).sqrt(), (TAU * t).sin_cos());
        [along * (2.0 * s - 1.0), radius * cos, radius * sin]
    })
}

fn charges(count: usize, seed: f64) -> Vec<Complex64> {
    (0..count).map(|n| Complex64::cis(seed * (n * n) as f64)).collect()
}

fn error(found: impl Iterator<Item = Complex64>, exact: impl Iterator<Item = Complex64>) -> f64 {
    let (wrong, size) =
        found.zip(exact).fold((0.0, 0.0), |(w, s), (a, b)| (w + (a - b).norm_sqr(), s + b.norm_sqr()));
    (wrong / size).sqrt()
}

#[track_caller]
fn check(kernel: Helmholtz, sites: &[Site], tolerance: f64) -> H2Matrix<Helmholtz> {
    let matrix = H2Builder::new(kernel, tolerance).build_for_points(sites).unwrap();
    let (x, step) = (charges(sites.len(), 1.0), sites.len() / 50);
    for is_transposed in [false, true].into_iter().take(if kernel.is_symmetric() { 1 } else { 2 }) {
        let entry = |a: Site, b: Site| if is_transposed { kernel.entry(b, a) } else { kernel.entry(a, b) };
        let row = |&a: &Site| sites.iter().zip(&x).map(|(&b, x)| entry(a, b) * x).sum();
        let found = if is_transposed { matrix.apply_transpose(&x) } else { matrix.apply(&x) };
        let error = error(found.unwrap().into_iter().step_by(step), sites.iter().step_by(step).map(row));
        assert!(error < tolerance, "{error:e} at {tolerance:e}");
    }
    matrix
}

#[test]
fn a_hull_a_plate_and_a_volume_meet_the_tolerance() {
    let hull = spheroid(12_000, 20.0, 2.5);
    let plate = cloud(12_000, |[s, t, _]| [24.0 * s, 18.0 * t, 0.0]);
    let volume = cloud(9_000, |point| point.map(|c| 9.0 * c + 1e3));
    for (sites, tolerance) in [(hull, 1e-3), (plate, 1e-4), (volume, 1e-2)] {
        assert!(check(Helmholtz::plain(), &sites, tolerance).translation_count() > 0);
    }
}

#[test]
fn many_digits_are_kept() {
    let sites = spheroid(16_000, 6.0, 6.0);
    assert!(check(Helmholtz::plain(), &sites, 1e-8).translation_count() > 0);
}

#[test]
fn dipoles_and_complex_wavenumbers_meet_the_tolerance() {
    let sites = spheroid(10_000, 6.0, 5.0);
    let kernels = [
        Helmholtz::new(TAU.into(), Complex64::ZERO, -0.5),
        Helmholtz::new(Complex64::new(-TAU, 0.15), Complex64::new(1.0, -6.0), 1.0),
    ];
    for kernel in kernels {
        assert!(check(kernel, &sites, 1e-4).translation_count() > 0);
    }
}

#[test]
fn thin_and_sparse_clouds_do_without_plane_waves() {
    let (wire, dust) = (spheroid(6000, 150.0, 0.01), cloud(1500, |point| point.map(|c| 1e4 * c)));
    for sites in [wire, dust] {
        assert_eq!(check(Helmholtz::plain(), &sites, 1e-5).translation_count(), 0);
    }
}

#[test]
fn blocks_teams_and_instruction_sets_give_the_same_products() {
    let (sites, size) = (spheroid(12_000, 20.0, 2.5), 3);
    let builder = || H2Builder::new(Helmholtz::plain(), 1e-3);
    let whole = builder().build_for_points(&sites).unwrap();
    assert!(whole.translation_count() > 0);
    let vectors: Vec<_> = (1..=7).map(|seed| charges(sites.len(), f64::from(seed))).collect();
    let block = whole.apply_block(&vectors.iter().map(Vec::as_slice).collect::<Vec<_>>()).unwrap();
    let agrees = |matrix: &H2Matrix<Helmholtz>, n: usize| {
        assert!(error(matrix.apply(&vectors[n]).unwrap().into_iter(), block[n].iter().copied()) < 1e-12);
    };
    agrees(&whole, 6);
    let scalar = rayon::ThreadPoolBuilder::new().start_handler(|_| InstructionSet::Scalar.pin_thread());
    scalar.build().unwrap().install(|| agrees(&whole, 1));

    let shared = Arc::new((Barrier::new(size), (0..size).map(|_| Mutex::default()).collect()));
    let run = |rank: usize| {
        let team = Arc::new(Member { rank, shared: Arc::clone(&shared) });
        agrees(&builder().team(team).build_for_points(&sites).unwrap(), 0);
    };
    std::thread::scope(|scope| (0..size).for_each(|rank| drop(scope.spawn(move || run(rank)))));
}

#[test]
fn a_kernel_that_is_not_the_wave_it_claims_is_an_error() {
    let sites = spheroid(1000, 30.0, 1.0);
    let wave = SphericalWave::new(TAU);
    for claimed in [SphericalWave::new(1.001 * TAU), wave.at_source(2.0, 0.0), wave.at_target(1.0, 0.1)] {
        let builder = H2Builder::new(Helmholtz { claimed, ..Helmholtz::plain() }, 1e-4);
        assert_eq!(builder.build_for_points(&sites).err(), Some(Error::SphericalWave));
    }
}

/// Small balls of points, three wavelengths apart on a curved sheet. One has no targets, and one no sources.
fn groups() -> Vec<[Vec<[f64; 3]>; 2]> {
    let group = |n: usize| {
        let (s, t) = (3.0 * (n % 12) as f64, 3.0 * (n / 12) as f64);
        let ball = |count: usize| cloud(count, |p| [s + 2.0 * p[0], t + 2.0 * p[1], 0.02 * s * t + p[2]]);
        [if n == 5 { 0 } else { 300 }, if n == 9 { 0 } else { 203 }]
            .map(|count| ball(count).iter().map(|site| site.position).collect())
    };
    (0..96).map(group).collect()
}

#[test]
fn a_wave_sum_has_the_fields_and_derivatives_of_all_groups_that_are_not_near() {
    let (groups, wavenumber, tolerance) = (groups(), Complex64::new(TAU, 0.02), 1e-5);
    let sum = WaveSum::new(wavenumber, tolerance, &groups, 2).unwrap();
    let all: Vec<_> =
        groups.iter().zip(1..).map(|(group, seed)| charges(2 * group[1].len(), f64::from(seed))).collect();
    let direction = [0.6, 0.0, -0.8];
    let terms = [
        WaveTerm::new(0, 1.0, 1),
        WaveTerm::new(1, Complex64::I, 0).along(direction),
        WaveTerm::new(1, 2.0, 1),
    ];
    let fields = sum.apply(&all.iter().map(Vec::as_slice).collect::<Vec<_>>(), &terms, &Solo).unwrap();
    let [plain, dipole] = [(1.0, 0.0), (0.0, 1.0)].map(|(a, b)| Helmholtz::new(wavenumber, a.into(), b));
    for t in [0, 9, 41] {
        assert!(sum.near(t).contains(&t) && sum.near(t).len() < 40);
        let exact = |&position: &[f64; 3]| {
            let (x, mut sums) = (Site { position, direction }, [Complex64::ZERO; 2]);
            for s in (0..groups.len()).filter(|s| !sum.near(t).contains(s)) {
                for (j, &y) in groups[s][1].iter().enumerate() {
                    let value = plain.entry(y.into(), x) * all[s][groups[s][1].len() + j];
                    sums[0] += value;
                    sums[1] += Complex64::I * dipole.entry(y.into(), x) * all[s][j] + 2.0 * value;
                }
            }
            sums
        };
        let exact: Vec<_> = groups[t][0].iter().step_by(30).map(exact).collect();
        for (output, found) in fields[t].chunks(300).enumerate() {
            let error = error(found.iter().copied().step_by(30), exact.iter().map(|sums| sums[output]));
            assert!(error < tolerance, "{error:e}");
        }
    }
    assert!(matches!(sum.apply(&[], &terms, &Solo), Err(Error::Dimension { .. })));
    assert!(matches!(WaveSum::new(-Complex64::I, 0.1, &groups, 1), Err(Error::Wavenumber(_))));
    assert_eq!(WaveSum::new(Complex64::ZERO, 0.1, &groups, 1).unwrap().near(3).len(), groups.len());
    assert_eq!(WaveSum::new(wavenumber, 0.1, &[], 1).unwrap().apply(&[], &terms, &Solo), Ok(vec![]));
}
