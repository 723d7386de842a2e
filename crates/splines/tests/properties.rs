//! Identities of B-splines, on random knot vectors up to degree 10 with repeated knots, clamped or not.

use proptest::prelude::*;
use proptest::test_runner::{Config, RngSeed};
use splines::{KnotVector, Spline, TensorSpline, bernstein};

/// Spans differ in length by up to 1000, and multiplicities go up to p + 1.
fn knot_vector() -> impl Strategy<Value = KnotVector> {
    let runs = prop::collection::vec((-3.0..0.0_f64, 0..24_usize), 2..12);
    (0..=10_usize, any::<bool>(), runs).prop_filter_map("no domain", |(p, is_clamped, runs)| {
        let (mut knots, mut t) = (Vec::new(), -0.7);
        for (i, &(exponent, draw)) in runs.iter().enumerate() {
            let is_end = i == 0 || i + 1 == runs.len();
            let multiplicity =
                if is_clamped && is_end { p + 1 } else { 1 + draw.saturating_sub(8) % (p + 1) };
            knots.extend(std::iter::repeat_n(t, multiplicity));
            t += 10.0_f64.powf(exponent);
        }
        KnotVector::new(p, knots).ok()
    })
}

fn scattered(count: usize) -> Vec<[f64; 2]> {
    (0..count).map(|i| [((i * i) as f64).sin(), (2.7 * i as f64).cos()]).collect()
}

fn curve() -> impl Strategy<Value = Spline<2>> {
    knot_vector().prop_map(|knots| Spline::new(knots.clone(), scattered(knots.dimension())).unwrap())
}

/// Points inside every span.
fn points(knots: &KnotVector) -> Vec<f64> {
    knots
        .spans()
        .flat_map(|span| [0.01, 0.43, 0.99].map(|f| span.start + f * (span.end - span.start)))
        .collect()
}

fn at_fraction(knots: &KnotVector, fraction: f64) -> f64 {
    let [a, b] = knots.domain();
    (a + fraction * (b - a)).min(b)
}

/// The k-th derivative of Nᵢ,ₚ straight from the definition.
fn definition(t: &[f64], i: usize, p: usize, k: usize, x: f64) -> f64 {
    if p == 0 {
        return f64::from(k == 0 && t[i] <= x && x < t[i + 1]);
    }
    let term = |j: usize, factor: f64| match t[j + p] - t[j] {
        0.0 => 0.0,
        length => factor / length * definition(t, j, p - 1, k.saturating_sub(1), x),
    };
    if k == 0 {
        term(i, x - t[i]) + term(i + 1, t[i + p + 1] - x)
    } else {
        term(i, p as f64) - term(i + 1, p as f64)
    }
}

fn distance(a: [f64; 2], b: [f64; 2]) -> f64 {
    (a[0] - b[0]).hypot(a[1] - b[1])
}

/// Compares wherever `new` is defined.
fn assert_same(new: &Spline<2>, old: &Spline<2>) {
    for x in points(new.knots()) {
        assert!(distance(new.evaluate(x), old.evaluate(x)) < 1e-13, "at {x}");
    }
}

proptest! {
    #![proptest_config(Config { cases: 200, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Config::default() })]

    #[test]
    fn the_basis_is_a_non_negative_partition_of_unity(knots in knot_vector()) {
        let mut values = vec![0.0; knots.degree() + 1];
        for x in points(&knots).into_iter().chain(knots.breaks()) {
            let span = knots.span_at(x);
            knots.basis(span, x, &mut values);
            prop_assert!(span.start <= x && (x < span.end || x == knots.domain()[1]));
            prop_assert!(values.iter().all(|&value| value >= 0.0));
            prop_assert!((values.iter().sum::<f64>() - 1.0).abs() < 1e-14);
        }
    }

    #[test]
    fn a_basis_function_is_positive_exactly_on_its_support(knots in knot_vector(), pick in 0..1000_usize) {
        let (n, i) = (knots.dimension(), pick % knots.dimension());
        let function = Spline::new(knots.clone(), (0..n).map(|j| [f64::from(j == i)]).collect()).unwrap();
        let support = knots.knots()[i]..knots.knots()[i + knots.degree() + 1];
        for x in points(&knots) {
            prop_assert_eq!(function.evaluate(x)[0] != 0.0, support.contains(&x));
        }
    }

    #[test]
    fn derivatives_of_every_order_follow_the_definition(knots in knot_vector(), fraction in 0.0..1.0) {
        let (p, x) = (knots.degree(), at_fraction(&knots, fraction));
        let span = knots.span_at(x);
        for order in [0, 1, p + 1] {
            let mut table = vec![f64::NAN; (order + 1) * (p + 1)];
            knots.basis_derivatives(span, x, order, &mut table);
            for (k, row) in table.chunks(p + 1).enumerate() {
                let scale = row.iter().fold(0.0, |max, value| value.abs().max(max));
                for i in 0..=p {
                    prop_assert!((row[i] - definition(knots.knots(), span.first + i, p, k, x)).abs() <= 1e-12 * scale);
                }
            }
        }
    }

    /// Marsden's identity: (x − y)ᵖ = Σ (tᵢ₊₁ − y) … (tᵢ₊ₚ − y) Nᵢ(x).
    #[test]
    fn polynomials_and_their_derivatives_are_reproduced(knots in knot_vector(), y in -1.0..1.0_f64) {
        let p = knots.degree();
        let dual = |t: &[f64]| [t[1..=p].iter().map(|t| t - y).product::<f64>()];
        let coefficients: Vec<_> = knots.knots().windows(p + 2).map(dual).collect();
        let scale = coefficients.iter().fold(0.0, |max, c| c[0].abs().max(max));
        let power = Spline::new(knots.clone(), coefficients).unwrap();
        for x in points(&knots) {
            let ([[value], [slope]], span) = (power.derivatives(x), knots.span_at(x));
            prop_assert!((value - (x - y).powi(p as i32)).abs() <= 1e-14 * scale);
            let exact = p as f64 * (x - y).powi(p as i32 - 1);
            prop_assert!((slope - exact).abs() * (span.end - span.start) <= 1e-13 * scale);
        }
    }

    #[test]
    fn knot_insertion_keeps_the_curve(curve in curve(), fraction in 0.0..1.0) {
        let knots = curve.knots();
        for x in knots.breaks().into_iter().chain([at_fraction(knots, fraction)]) {
            let finer = curve.insert_knot(x);
            prop_assert_eq!(finer.is_ok(), knots.multiplicity(x) <= knots.degree());
            if let Ok(finer) = finer {
                prop_assert_eq!(finer.knots().dimension(), knots.dimension() + 1);
                assert_same(&finer, &curve);
            }
        }
    }

    #[test]
    fn degree_elevation_keeps_the_curve(curve in curve(), by in 0..4_usize) {
        let higher = curve.elevate_degree(by);
        prop_assert_eq!(higher.knots().degree(), curve.knots().degree() + by);
        prop_assert_eq!(higher.knots().breaks(), curve.knots().breaks());
        assert_same(&higher, &curve);
    }

    #[test]
    fn bezier_extraction_keeps_the_curve(curve in curve(), fraction in 0.0..1.0) {
        let (knots, n) = (curve.knots(), curve.knots().degree() + 1);
        let mut basis = vec![0.0; n];
        bernstein::basis(fraction, &mut basis);
        prop_assert_eq!(curve.bezier_pieces().count(), knots.spans().count());
        for (span, piece) in knots.spans().zip(curve.bezier_pieces()) {
            assert_same(&piece, &curve);
            let matrix = knots.extraction(span);
            prop_assert!(matrix.iter().all(|&c| c >= 0.0));
            let term = |k: usize| curve.coefficients()[span.first + k / n][0] * matrix[k] * basis[k % n];
            let x = span.start + fraction * (span.end - span.start);
            prop_assert!(((0..n * n).map(term).sum::<f64>() - curve.evaluate(x)[0]).abs() < 1e-11);
        }
    }

    #[test]
    fn restriction_and_reversal_keep_the_curve(curve in curve(), start in 0.0..0.5, end in 0.51..1.0) {
        let range = [start, end].map(|f| at_fraction(curve.knots(), f));
        let part = curve.restrict(range).unwrap();
        prop_assert_eq!(part.knots().domain(), range);
        assert_same(&part, &curve);
        let ([a, b], reversed) = (curve.knots().domain(), curve.reverse());
        for x in points(curve.knots()) {
            prop_assert!(distance(reversed.evaluate(a + b - x), curve.evaluate(x)) < 1e-10);
        }
    }

    #[test]
    fn interpolation_recovers_a_continuous_spline(knots in knot_vector()) {
        let (p, breaks) = (knots.degree(), knots.breaks());
        let inner = breaks[1..breaks.len() - 1].iter().map(|&x| knots.multiplicity(x).min(p).max(1));
        let knots = KnotVector::open(p, &breaks, &inner.collect::<Vec<_>>()).unwrap();
        let curve = Spline::new(knots.clone(), scattered(knots.dimension())).unwrap();
        let copy = Spline::interpolate(knots, |x| curve.evaluate(x)).unwrap();
        for (&a, &b) in copy.coefficients().iter().zip(curve.coefficients()) {
            prop_assert!(distance(a, b) < 1e-9);
        }
    }

    #[test]
    fn tensor_operations_keep_the_function(ku in knot_vector(), kv in knot_vector(), f in 0.1..0.9, g in 0.1..0.9) {
        let (u, v) = (at_fraction(&ku, f), at_fraction(&kv, g));
        let spline = TensorSpline::new([ku.clone(), kv.clone()], scattered(ku.dimension() * kv.dimension())).unwrap();
        let contains = |s: &TensorSpline<2>| (0..2).all(|k| s.knots()[k].domain()[1] > [u, v][k]);
        let others = [
            spline.insert_knot(0, at_fraction(&ku, g)).unwrap().insert_knot(1, at_fraction(&kv, f)).unwrap(),
            spline.elevate_degree(0, 1).elevate_degree(1, 2),
            spline.restrict([0.05, 0.95].map(|f| at_fraction(&ku, f)), kv.domain()).unwrap(),
            spline.bezier_pieces().find(contains).unwrap(),
        ];
        let exact = spline.evaluate(u, v);
        for other in others {
            prop_assert!(distance(other.evaluate(u, v), exact) < 1e-13);
        }
        prop_assert!(distance(spline.transpose().evaluate(v, u), exact) < 1e-14);
        prop_assert!(distance(spline.reverse(0).evaluate(at_fraction(&ku, 1.0 - f), v), exact) < 1e-10);
        prop_assert!(distance(spline.reverse(1).evaluate(u, at_fraction(&kv, 1.0 - g)), exact) < 1e-10);
    }

    #[test]
    fn bernstein_polynomials_obey_their_algebra(
        a in prop::collection::vec(-1.0..1.0, 1..12),
        b in prop::collection::vec(-1.0..1.0, 1..12),
        x in 0.0..1.0,
    ) {
        let sum = |table: fn(f64, &mut [f64]), c: &[f64], x: f64| {
            let mut values = vec![0.0; c.len()];
            table(x, &mut values);
            values.iter().zip(c).map(|(value, c)| value * c).sum::<f64>()
        };
        let value = |c: &[f64], x| sum(bernstein::basis, c, x);
        prop_assert!((value(&bernstein::product(&a, &b), x) - value(&a, x) * value(&b, x)).abs() < 1e-14);
        let [left, right] = bernstein::subdivide(&a, 0.3);
        prop_assert!((value(&left, x) - value(&a, 0.3 * x)).abs() < 1e-14);
        prop_assert!((value(&right, x) - value(&a, 0.3 + 0.7 * x)).abs() < 1e-14);
        let difference = (value(&a, x + 1e-6) - value(&a, x - 1e-6)) / 2e-6;
        prop_assert!((sum(bernstein::derivatives, &a, x) - difference).abs() < 1e-7);
    }
}
