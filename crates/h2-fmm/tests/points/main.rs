//! Products of point kernels against direct sums.

mod waves;

use std::sync::{Arc, Barrier, Mutex};

use h2_fmm::simd::{Vector, cis_turns, difference, dot};
use h2_fmm::{DenseBuilder, Error, H2Builder, Kernel, Site, Team};
use num_complex::Complex64;

/// `e^(2πir) / r`, times `1 + d·x̂/2` for the direction `d` of the second site if it is `tilted`.
#[derive(Clone, Copy)]
struct Wave {
    tilted: bool,
}

impl Kernel for Wave {
    type Value = Complex64;

    #[inline(always)]
    fn evaluate<V: Vector>(&self, x: Site<V>, y: Site<V>) -> [V; 2] {
        let d = difference(x.position, y.position);
        let inverse = dot(d, d).rsqrt();
        let tilt = dot(d, y.direction) * inverse * inverse.splat(if self.tilted { 0.5 } else { 0.0 });
        cis_turns(dot(d, d) * inverse).map(|part| part * tilt.mul_add(inverse, inverse))
    }

    fn is_symmetric(&self) -> bool {
        !self.tilted
    }
}

impl Wave {
    fn entry(self, x: Site, y: Site) -> Complex64 {
        let d: [f64; 3] = std::array::from_fn(|c| x.position[c] - y.position[c]);
        let r = d.iter().map(|c| c * c).sum::<f64>().sqrt();
        let tilt =
            if self.tilted { (0..3).map(|c| d[c] * y.direction[c]).sum::<f64>() / (2.0 * r) } else { 0.0 };
        if r == 0.0 { 0.0.into() } else { Complex64::cis(std::f64::consts::TAU * r) * (1.0 + tilt) / r }
    }
}

/// Points on a wavy strip, and a vector that has no pattern.
fn problem(count: usize) -> (Vec<Site>, Vec<Complex64>) {
    let site = |n: usize| {
        let (s, t) = (4.0 * n as f64 / count as f64, (n as f64 * 0.618_033_988_75).fract());
        Site { position: [s, 0.5 * t, 0.2 * (2.0 * s).sin()], direction: [s.cos(), 0.0, s.sin()] }
    };
    ((0..count).map(site).collect(), (0..count).map(|n| Complex64::cis((n * n) as f64)).collect())
}

fn error(found: &[Complex64], exact: impl Fn(usize) -> Complex64) -> f64 {
    let rows = (0..found.len()).step_by(7).map(|i| (found[i], exact(i)));
    let (wrong, size) = rows.fold((0.0, 0.0), |(w, s), (a, b)| (w + (a - b).norm_sqr(), s + b.norm_sqr()));
    (wrong / size).sqrt()
}

#[test]
fn products_and_transposed_products_meet_the_tolerance() {
    let (sites, x) = problem(3000);
    for (tilted, budget) in [(false, 0), (true, 1 << 20), (false, usize::MAX)] {
        let kernel = Wave { tilted };
        let row = |i: usize| sites.iter().zip(&x).map(|(&y, x)| kernel.entry(sites[i], y) * x).sum();
        let column = |j: usize| sites.iter().zip(&x).map(|(&y, x)| kernel.entry(y, sites[j]) * x).sum();
        for tolerance in [1e-4, 1e-8, 1e-12] {
            let matrix =
                H2Builder::new(kernel, tolerance).coupling_budget(budget).build_for_points(&sites).unwrap();
            assert!(matrix.block_tree().far_count() > 30);
            let errors =
                [error(&matrix.apply(&x).unwrap(), row), error(&matrix.apply_transpose(&x).unwrap(), column)];
            assert!(errors.iter().all(|&e| e < tolerance), "{errors:?} at {tolerance}");
        }
    }
}

#[test]
fn dense_matrices_multiply_as_their_entries_say() {
    let (sites, x) = problem(53);
    let all: Vec<usize> = (0..sites.len()).rev().collect();
    for tilted in [false, true] {
        let entry = |i: usize, j: usize| Wave { tilted }.entry(sites[i], sites[j]) + f64::from(i == j);
        let builder = DenseBuilder::new(sites.len(), !tilted);
        builder.add(&all, &all, |i, j| entry(all[i], all[j]) * if tilted { 1.0 } else { 0.5 }).unwrap();
        let matrix = builder.build();
        assert!(
            [(3, 3), (2, 40), (40, 2)].iter().all(|&(i, j)| (matrix.get(i, j) - entry(i, j)).norm() < 1e-14)
        );
        assert!(error(&matrix.apply(&x).unwrap(), |i| (0..53).map(|j| entry(i, j) * x[j]).sum()) < 1e-14);
        assert!(
            error(&matrix.apply_transpose(&x).unwrap(), |i| (0..53).map(|j| entry(j, i) * x[j]).sum())
                < 1e-14
        );
    }
}

#[test]
fn parts_land_in_runs_of_columns_and_must_fit_them() {
    let (rows, columns): (Vec<usize>, Vec<usize>) = (vec![30, 2], (5..27).chain([1, 29, 30]).collect());
    let re: Vec<f64> = (1..=50).map(f64::from).collect();
    let (im, builder) =
        (re.iter().map(|re| -0.5 * re).collect::<Vec<_>>(), DenseBuilder::<Complex64>::new(40, false));
    builder.add_parts(&rows, &columns, [&re, &im]).unwrap();
    assert!(builder.add_parts(&rows, &columns, [&re, &im[1..]]).is_err());
    let matrix = builder.build();
    for (i, j) in (0..1600).map(|n| (n / 40, n % 40)) {
        let place = |list: &[usize], index| list.iter().position(|&known| known == index);
        let expected = place(&rows, i).zip(place(&columns, j)).map_or(0.0, |(i, j)| re[i * 25 + j]);
        assert_eq!(matrix.get(i, j), Complex64::new(expected, -0.5 * expected));
    }
}

/// A team of threads.
struct Member {
    rank: usize,
    shared: Arc<(Barrier, Vec<Mutex<Vec<f64>>>)>,
}

impl Team for Member {
    fn rank(&self) -> usize {
        self.rank
    }

    fn size(&self) -> usize {
        self.shared.1.len()
    }

    fn sum(&self, values: &mut [f64]) {
        let (barrier, slots) = &*self.shared;
        *slots[self.rank].lock().unwrap() = values.to_vec();
        barrier.wait();
        values.fill(0.0);
        for slot in slots {
            values.iter_mut().zip(&*slot.lock().unwrap()).for_each(|(sum, term)| *sum += term);
        }
        barrier.wait();
    }
}

#[test]
fn a_team_gives_the_product_of_one_process_and_shares_the_memory() {
    for (count, size) in [(2000, 3), (200, 5)] {
        let (sites, x) = problem(count);
        let builder = || H2Builder::new(Wave { tilted: true }, 1e-6);
        let whole = builder().build_for_points(&sites).unwrap();
        let expected = whole.apply(&x).unwrap();
        let shared = Arc::new((Barrier::new(size), (0..size).map(|_| Mutex::default()).collect()));
        let run = |rank: usize| {
            let part = builder()
                .team(Arc::new(Member { rank, shared: Arc::clone(&shared) }))
                .build_for_points(&sites);
            let part = part.unwrap();
            assert!(error(&part.apply(&x).unwrap(), |i| expected[i]) < 1e-13);
            assert!(part.bytes() < whole.bytes() * 6 / 10);
        };
        std::thread::scope(|scope| (0..size).for_each(|rank| drop(scope.spawn(move || run(rank)))));
    }
}

#[test]
fn bad_input_is_an_error() {
    let build =
        |tolerance, sites: &[Site]| H2Builder::new(Wave { tilted: false }, tolerance).build_for_points(sites);
    assert_eq!(build(0.0, &[]).err(), Some(Error::Tolerance(0.0)));
    assert_eq!(build(0.1, &[[f64::NAN, 0.0, 0.0].into()]).err(), Some(Error::Point(0)));
    assert_eq!(build(0.1, &[]).unwrap().apply(&[]), Ok(vec![]));
    assert_eq!(
        build(0.1, &[]).unwrap().apply(&[1.0.into()]),
        Err(Error::Dimension { expected: 0, found: 1 })
    );
}
