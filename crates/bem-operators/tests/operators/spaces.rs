//! Dimensions, the superspace, mass matrices, and what is refused.

use bem_operators::{Assembler, ContinuousSpace, Error, Laplace, Mesh, Operator, Space, Superspace};
use nurbs_geom::shapes;

use crate::rough;

#[test]
fn dimensions_follow_the_formulas() {
    for (p, m) in [(1, 0), (2, 2), (4, 3)] {
        let (space, side) = (Space::uniform(&shapes::sphere(), p, m).unwrap(), (1 << m) + p);
        assert_eq!(space.dimension(), 6 * side * side);
        assert_eq!(Superspace::of(&space).dimension(), 6 * ((p + 1) << m).pow(2));
        // Euler's formula, for the control net.
        assert_eq!(ContinuousSpace::new(&space).unwrap().free().columns(), 6 * (side - 1) * (side - 1) + 2);
    }
}

#[test]
fn the_superspace_holds_the_same_functions() {
    let space = Space::uniform(&shapes::plate(), 2, 1).unwrap();
    let coefficients = rough::<f64>(space.dimension());
    let mut bernstein = Superspace::of(&space).transformation().transposed().apply(&coefficients);
    // A Bézier patch interpolates its corner coefficients.
    for corner in (0..9).map(|n| [n % 3, n / 3].map(|i| 0.5 * f64::from(i))) {
        let value = space.evaluate(&coefficients, 0, corner);
        let place = bernstein.iter().position(|b| (b - value).abs() < 1e-14);
        bernstein.swap_remove(place.unwrap());
    }
}

#[test]
fn the_mass_matrix_sums_to_the_area() {
    let space = Space::uniform(&shapes::torus(), 3, 1).unwrap();
    let area: f64 = space.mass_matrix(1e-12).unwrap().apply(&vec![1.0; space.dimension()]).iter().sum();
    assert!((area / (4.0 * std::f64::consts::PI.powi(2)) - 1.0).abs() < 1e-12);
}

#[test]
fn bad_arguments_are_refused() {
    let cube = shapes::cube();
    assert!(matches!(Space::uniform(&cube, 13, 0), Err(Error::Degree(13))));
    assert!(matches!(Space::uniform(&cube, 1, 99), Err(Error::Level(99))));
    assert!(matches!(Mesh::new(&cube).insert(6, 0, 0.5), Err(Error::Knot { .. })));
    let space = Space::uniform(&cube, 0, 0).unwrap();
    assert!(matches!(ContinuousSpace::new(&space), Err(Error::Discontinuous)));
    let assembler = Assembler::new(&space, Laplace);
    let cramped = assembler.clone().memory_limit(10.0).assemble(Operator::SingleLayer);
    assert!(matches!(cramped, Err(Error::Memory { .. })));
    assert!(assembler.assemble(Operator::SingleLayer).unwrap().apply(&[1.0]).is_err());
    assert!(matches!(assembler.tolerance(0.0).assemble(Operator::SingleLayer), Err(Error::Tolerance(_))));
}
