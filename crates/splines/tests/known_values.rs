//! Closed forms, and input that must be refused.

use splines::{Error, KnotVector, Spline, TensorSpline};

#[test]
fn the_uniform_cubic_has_its_textbook_values() {
    let knots = KnotVector::new(3, (0..8).map(f64::from).collect()).unwrap();
    let mut table = [0.0; 16];
    knots.basis_derivatives(knots.span_at(3.0), 3.0, 3, &mut table);
    let sixths = [1, 4, 1, 0, -3, 0, 3, 0, 6, -12, 6, 0, -6, 18, -18, 6];
    assert!(table.iter().zip(sixths).all(|(value, exact)| (6.0 * value - f64::from(exact)).abs() < 1e-14));
    assert_eq!(knots.greville(), [2.0, 3.0, 4.0, 5.0]);
}

#[test]
fn knots_beyond_the_domain_make_no_span() {
    let knots = KnotVector::new(3, [0, 0, 0, 0, 1, 2, 3, 4, 4, 4, 5].map(f64::from).to_vec()).unwrap();
    assert_eq!(knots.breaks(), [0.0, 1.0, 2.0, 3.0, 4.0]);
    let starts = [-1.0, f64::NAN, 1.0, 4.0, 4.5].map(|x| knots.span_at(x).start);
    assert_eq!(starts, [0.0, 0.0, 1.0, 3.0, 3.0]);
}

#[test]
fn a_tensor_interpolant_has_the_mixed_derivatives_of_a_polynomial() {
    let knots = [KnotVector::uniform(3, 4).unwrap(), KnotVector::uniform(2, 3).unwrap()];
    let spline = TensorSpline::interpolate(knots, |u, v| [u * u * u * v * v]).unwrap();
    let table = spline.derivatives::<3>(0.3, 0.8);
    for (k, in_u) in [0.027, 0.27, 1.8].into_iter().enumerate() {
        for (l, in_v) in [0.64, 1.6, 2.0].into_iter().enumerate() {
            assert!((table[k][l][0] - in_u * in_v).abs() < 1e-12);
        }
    }
}

#[test]
fn bad_knots_are_refused_with_their_place() {
    let error = |degree, knots: &[f64]| KnotVector::new(degree, knots.to_vec()).unwrap_err();
    assert_eq!(error(1, &[0.0, 1.0, 0.5, 2.0]).to_string(), "the knots decrease: knot 3 is 0.5, after 1");
    assert_eq!(error(0, &[0.0, f64::NAN]), Error::KnotNotFinite { index: 1 });
    assert!(matches!(error(usize::MAX, &[0.0, 1.0]), Error::TooFewKnots { .. }));
    assert!(matches!(error(1, &[0.0, 1.0, 1.0, 2.0]), Error::EmptyDomain { .. }));
    assert!(matches!(error(1, &[0.0, 0.0, 0.0, 1.0, 1.0]), Error::Multiplicity { multiplicity: 3, .. }));
    assert!(matches!(KnotVector::open(2, &[0.0, 0.5, 1.0], &[]), Err(Error::MultiplicityCount { .. })));
    assert!(matches!(KnotVector::open(2, &[0.0, 0.5, 1.0], &[0]), Err(Error::Multiplicity { .. })));
    assert!(matches!(KnotVector::uniform(usize::MAX, 1), Err(Error::TooLarge { .. })));
    assert!(KnotVector::uniform(2, 0).is_err());
}

#[test]
fn bad_splines_are_refused() {
    let knots = KnotVector::uniform(1, 1).unwrap();
    assert_eq!(
        Spline::new(knots.clone(), vec![[0.0]]),
        Err(Error::CoefficientCount { expected: 2, found: 1 })
    );
    assert_eq!(
        Spline::new(knots.clone(), vec![[0.0], [f64::NAN]]),
        Err(Error::CoefficientNotFinite { index: 1 })
    );
    let line = Spline::new(knots, vec![[0.0], [1.0]]).unwrap();
    assert!(matches!(line.insert_knot(f64::NAN), Err(Error::OutsideDomain { .. })));
    assert!(matches!(line.restrict([0.5, 0.5]), Err(Error::EmptyDomain { .. })));
    let jump = KnotVector::open(1, &[0.0, 0.5, 1.0], &[2]).unwrap();
    assert!(matches!(Spline::interpolate(jump, |x| [x]), Err(Error::SingularInterpolation { .. })));
}
