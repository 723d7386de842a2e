//! Both methods on systems with known solutions, and every way in which a solve can end.

use std::cell::Cell;
use std::ops::ControlFlow;

use krylov::{
    Complex64, Error, Identity, LinearOperator, Options, Scalar, Statistics, Status, cg, from_fn, gmres,
};
use proptest::prelude::*;
use proptest::test_runner::{Config, RngSeed};

type Operator<'a> = &'a dyn LinearOperator<f64>;
type Solver = fn(Operator, Operator, &[f64], &mut [f64], Options) -> Result<Statistics, Error>;

const SOLVERS: [Solver; 3] = [
    |a, p, b, x, options| cg(a, p, b, x, &options, go_on),
    |a, p, b, x, options| gmres(a, p, b, x, &options, go_on),
    |a, p, b, x, options| gmres(a, p, b, x, &options.right_preconditioning(), go_on),
];

fn go_on(_: usize, _: f64) -> ControlFlow<()> {
    ControlFlow::Continue(())
}

fn laplacian(n: usize, scale: f64) -> impl LinearOperator<f64> {
    from_fn(n, move |x: &[f64], y: &mut [f64]| {
        for i in 0..n {
            let neighbours = x.get(i.wrapping_sub(1)).unwrap_or(&0.0) + x.get(i + 1).unwrap_or(&0.0);
            y[i] = scale * (2.0 * x[i] - neighbours);
        }
    })
}

fn diagonal(entries: Vec<f64>) -> impl LinearOperator<f64> {
    from_fn(entries.len(), move |x: &[f64], y: &mut [f64]| {
        (0..x.len()).for_each(|i| y[i] = entries[i] * x[i])
    })
}

fn wavy(n: usize) -> Vec<f64> {
    (0..n).map(|i| ((i * i) as f64 + 0.5).sin()).collect()
}

#[test]
fn poisson_gives_the_parabola_in_the_same_iterations_at_every_scale() {
    let n = 41;
    for solve in SOLVERS {
        for (sa, sp, sb) in
            [(1.0, 1.0, 1.0), (1e-100, 1e90, 1e100), (1e120, 1.0, 1e200), (1.0, 1e-60, 1e-200)]
        {
            let mut x = vec![0.0; n];
            let run =
                solve(&laplacian(n, sa), &diagonal(vec![sp; n]), &vec![sb; n], &mut x, Options::new(1e-10));
            // By symmetry the Krylov space has only 21 dimensions.
            assert_eq!(run.map(|run| (run.status, run.iterations)), Ok((Status::Converged, 21)));
            for i in 0..n {
                assert!((x[i] * sa / sb - ((i + 1) * (n - i)) as f64 / 2.0).abs() < 1e-9);
            }
        }
    }
}

#[test]
fn iterations_count_the_distinct_eigenvalues_of_the_preconditioned_operator() {
    let a = diagonal((1..=50).map(f64::from).collect());
    let p = diagonal((1..=50).map(|i| f64::from(1 + i % 3) / f64::from(i)).collect());
    for solve in SOLVERS {
        assert_eq!(solve(&a, &p, &wavy(50), &mut [0.0; 50], Options::new(1e-12)).unwrap().iterations, 3);
    }
}

#[test]
fn the_residual_is_the_documented_one() {
    let (n, a, b) = (30, laplacian(30, 1.0), wavy(30));
    let p: Vec<f64> = (0..n).map(|i| 1.0 + i as f64).collect();
    for (solve, power) in SOLVERS.into_iter().zip([1, 2, 0]) {
        let (mut x, mut ax) = (vec![0.1; n], vec![0.0; n]);
        let run = solve(&a, &diagonal(p.clone()), &b, &mut x, Options::new(1e-12).max_iterations(5)).unwrap();
        assert_eq!((run.status, run.iterations), (Status::IterationLimit, 5));
        a.apply(&x, &mut ax);
        let norm =
            |f: &dyn Fn(usize) -> f64| (0..n).map(|i| p[i].powi(power) * f(i).powi(2)).sum::<f64>().sqrt();
        assert!((run.residual - norm(&|i| b[i] - ax[i]) / norm(&|i| b[i])).abs() < 1e-13);
    }
}

#[test]
fn a_solved_system_takes_no_iteration() {
    for solve in SOLVERS {
        for (b, guess, solution) in [([0.0; 2], [5.0; 2], [0.0; 2]), ([1.0; 2], [1.0; 2], [1.0; 2])] {
            let mut x = guess;
            let run = solve(&laplacian(2, 1.0), &Identity, &b, &mut x, Options::new(0.0)).unwrap();
            assert_eq!((run.status, run.iterations, x), (Status::Converged, 0, solution));
        }
        assert!(solve(&Identity, &Identity, &[], &mut [], Options::new(1e-6)).unwrap().converged());
    }
}

#[test]
fn a_tolerance_below_the_accuracy_of_the_products_stagnates() {
    let exact = diagonal((0..200).map(|i| 1.0 + f64::from(i) / 20.0).collect());
    let single_precision = from_fn(200, |x: &[f64], y: &mut [f64]| {
        exact.apply(x, y);
        y.iter_mut().for_each(|y| *y = f64::from(*y as f32));
    });
    for solve in SOLVERS {
        for (a, floor) in [(&exact as Operator, 1e-15), (&single_precision, 1e-6)] {
            let run = solve(a, &Identity, &wavy(200), &mut [0.0; 200], Options::new(1e-20)).unwrap();
            assert!(
                run.status == Status::Stagnated && run.residual < floor && run.iterations < 300,
                "{run:?}"
            );
        }
    }
}

#[test]
fn the_cyclic_shift_needs_the_whole_basis() {
    let shift = from_fn(8, |x: &[f64], y: &mut [f64]| (0..8).for_each(|i| y[(i + 1) % 8] = x[i]));
    let b = [1.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0];
    let end =
        |options| SOLVERS[1](&shift, &Identity, &b, &mut [0.0; 8], options).map(|r| (r.status, r.iterations));
    assert_eq!(end(Options::new(1e-12)), Ok((Status::Converged, 8)));
    assert_eq!(end(Options::new(1e-12).restart(4)), Ok((Status::Stagnated, 4)));
}

/// `−Δ − shift` by finite differences on a rectangle of 37 by 29 points: a cavity.
fn cavity<T: Scalar>(shift: T, scale: f64) -> impl LinearOperator<T> {
    from_fn(37 * 29, move |x: &[T], y: &mut [T]| {
        for (n, y) in y.iter_mut().enumerate() {
            let neighbours = [(n % 37 > 0, -1), (n % 37 < 36, 1), (n >= 37, -37), (n < 37 * 28, 37)];
            let inside = neighbours.iter().filter(|(is_inside, _)| *is_inside);
            let own = (T::from(4.0) - shift) * x[n];
            *y = inside.fold(own, |sum, &(_, step)| sum - x[n.wrapping_add_signed(step)]) * scale;
        }
    })
}

fn check_short_recurrences<T: Scalar>(a: &dyn LinearOperator<T>, options: Options) {
    let mut b = vec![T::ZERO; a.dimension()];
    b[300] = T::from(1.0);
    let p = from_fn(b.len(), |x: &[T], y: &mut [T]| {
        y.iter_mut().zip(x).enumerate().for_each(|(n, (y, &x))| *y = x * (1.0 + 0.1 * (n % 3) as f64));
    });
    let solve = |options: Options| gmres(a, &p, &b, &mut vec![T::ZERO; b.len()], &options, go_on).unwrap();
    let whole = solve(options);
    assert!(whole.converged() && whole.iterations > 200, "{whole:?}");
    let bounded = options.restart(60).max_iterations(2 * whole.iterations);
    let short = solve(bounded.short_recurrences());
    assert!(short.converged() && !solve(bounded).converged(), "{short:?} for {whole:?}");
}

#[test]
fn short_recurrences_solve_a_cavity_on_which_restarts_stall() {
    let options = Options::new(1e-8);
    check_short_recurrences(&cavity(0.9, 1.0), options);
    check_short_recurrences(&cavity(0.6, 1e-170), options.right_preconditioning());
    check_short_recurrences(&cavity(Complex64::new(1.3, 0.005), 1e170), options);
}

#[test]
fn short_recurrences_end_with_a_finite_result_if_the_products_fail() {
    let (a, b, products) = (cavity(0.9, 1.0), wavy(37 * 29), Cell::new(0));
    let failing = from_fn(b.len(), |x: &[f64], y: &mut [f64]| {
        a.apply(x, y);
        y[7] += if products.replace(products.get() + 1) < 40 { 0.0 } else { f64::NAN };
    });
    let (mut x, options) = (vec![0.0; b.len()], Options::new(1e-8).restart(20).short_recurrences());
    let run = gmres(&failing, &Identity, &b, &mut x, &options, go_on).unwrap();
    assert!(run.status == Status::Breakdown && x.iter().all(|x| x.is_finite()), "{run:?}");
}

#[test]
fn reorthogonalisation_solves_an_ill_conditioned_system_in_n_steps() {
    let a = diagonal((0..60).map(|i| 10.0_f64.powf(f64::from(i) / 6.0)).collect());
    let run = SOLVERS[1](&a, &Identity, &[1.0; 60], &mut [0.0; 60], Options::new(1e-5)).unwrap();
    assert!(run.converged() && run.iterations <= 60, "{run:?}");
}

#[test]
fn singular_indefinite_and_nan_operators_break_down_with_a_finite_result() {
    for solve in SOLVERS {
        let calls = Cell::new(0);
        let failing = from_fn(9, |x: &[f64], y: &mut [f64]| {
            laplacian(9, if calls.replace(calls.get() + 1) < 3 { 1.0 } else { f64::NAN }).apply(x, y);
        });
        let (zero, good) = (diagonal(vec![0.0; 9]), laplacian(9, 1.0));
        for (a, p) in
            [(&failing as Operator, &Identity as Operator), (&good, &failing), (&zero, &good), (&good, &zero)]
        {
            calls.set(0);
            let mut x = [0.0; 9];
            let run = solve(a, p, &wavy(9), &mut x, Options::new(1e-10)).unwrap();
            assert!(run.status == Status::Breakdown && x.iter().all(|x| x.is_finite()), "{run:?}");
        }
    }
    let run = SOLVERS[0](&diagonal(vec![1.0, -2.0]), &Identity, &[1.0; 2], &mut [0.0; 2], Options::new(1e-9));
    assert_eq!(run.unwrap().status, Status::Breakdown);
    let mut x = [0.0; 2];
    let run =
        SOLVERS[1](&diagonal(vec![2.0, 0.0]), &Identity, &[4.0, 3.0], &mut x, Options::new(1e-9)).unwrap();
    assert!(run.status == Status::Breakdown && (run.residual - 0.6).abs() < 1e-14, "{run:?}");
}

#[test]
fn the_monitor_sees_every_iteration_and_can_stop_the_solve() {
    let mut seen = Vec::new();
    let monitor = |iteration, residual| {
        seen.push((iteration, residual));
        if iteration == 7 { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
    };
    let options = Options::new(1e-12).restart(3);
    let run = gmres(&laplacian(30, 1.0), &Identity, &wavy(30), &mut [0.0; 30], &options, monitor).unwrap();
    assert_eq!((run.status, run.iterations, seen.len()), (Status::Stopped, 7, 7));
    assert!(seen.windows(2).all(|pair| pair[1].0 == pair[0].0 + 1 && pair[1].1 <= pair[0].1));
    assert!((seen[6].1 - run.residual).abs() < 1e-14);
}

#[test]
fn bad_input_is_refused() {
    let (a, options) = (laplacian(2, 1.0), Options::new(1e-6));
    for solve in SOLVERS {
        let error = |p: Operator, b: &[f64], options| solve(&a, p, b, &mut [0.0; 2], options).unwrap_err();
        assert!(matches!(error(&a, &[1.0; 3], options), Error::Dimension { name: "operator", .. }));
        assert!(matches!(error(&laplacian(3, 1.0), &[1.0; 2], options), Error::Dimension { found: 3, .. }));
        assert!(matches!(error(&a, &[1.0, f64::INFINITY], options), Error::NotFinite { index: 1, .. }));
        assert!(matches!(error(&a, &[1.0; 2], Options::new(f64::NAN)), Error::Tolerance { .. }));
        assert_eq!(error(&a, &[1.0; 2], options.restart(0)), Error::Restart);
    }
}

proptest! {
    #![proptest_config(Config { cases: 64, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Config::default() })]

    #[test]
    fn random_complex_systems_are_solved(
        n in 1..20_usize,
        restart in 1..25_usize,
        entries in prop::collection::vec((-1.0..1.0, -1.0..1.0).prop_map(|(re, im)| Complex64::new(re, im)), 420),
    ) {
        let solution = &entries[400..400 + n];
        for is_hermitian in [true, false] {
            let entry = |i: usize, j: usize| {
                let mirror = if is_hermitian { entries[j * n + i].conj() } else { Complex64::I };
                entries[i * n + j] + mirror + f64::from(i == j) * 3.0 * n as f64
            };
            let a = from_fn(n, |x: &[Complex64], y: &mut [Complex64]| {
                (0..n).for_each(|i| y[i] = (0..n).map(|j| entry(i, j) * x[j]).sum());
            });
            let (mut b, mut x) = (vec![Complex64::ZERO; n], vec![Complex64::ONE; n]);
            a.apply(solution, &mut b);
            let options = Options::new(1e-12).restart(restart);
            let run = match is_hermitian {
                true => cg(&a, &Identity, &b, &mut x, &options, go_on),
                false => gmres(&a, &Identity, &b, &mut x, &options, go_on),
            };
            prop_assert!(run.unwrap().converged());
            prop_assert!(x.iter().zip(solution).all(|(x, exact)| (x - exact).norm() < 1e-10));
        }
    }
}
