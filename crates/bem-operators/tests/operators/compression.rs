//! H² matrices against dense ones, and every instruction set and number of threads against plain code.

use bem_operators::{Assembler, Equation, Helmholtz, InstructionSet, Laplace, Operator, Space, Storage};
use num_complex::Complex64;
use nurbs_geom::{Affine, Surface, Vec3, shapes};

use crate::{OPERATORS, error, rough};

/// Returns the number of far blocks.
#[track_caller]
fn compare<E: Equation>(space: &Space, equation: E, operators: &[Operator], tolerance: f64) -> usize {
    let assembler = Assembler::new(space, equation).tolerance(tolerance);
    let [dense, h2] =
        [Storage::Dense, Storage::H2].map(|s| assembler.clone().storage(s).assemble_all(operators).unwrap());
    let x = rough::<E::Value>(space.dimension());
    for ((dense, h2), operator) in dense.iter().zip(&h2).zip(operators) {
        let forward = error(&h2.apply(&x).unwrap(), &dense.apply(&x).unwrap());
        let backward = error(&h2.apply_transpose(&x).unwrap(), &dense.apply_transpose(&x).unwrap());
        assert!(
            forward.max(backward) < tolerance,
            "{operator:?}: {forward:e}, {backward:e} at {tolerance:e}"
        );
    }
    h2[0].far_blocks()
}

/// Small cubes in a row, whose tree is deep for few unknowns.
fn row(count: usize) -> Surface {
    let cube = |n: usize| {
        let turn = Affine::rotation(Vec3::new(1.0, 2.0, 3.0), n as f64);
        shapes::cube().transformed(&turn.then(&Affine::translation(Vec3::X * 3.0 * n as f64))).unwrap()
    };
    Surface::union(&(0..count).map(cube).collect::<Vec<_>>()).unwrap()
}

#[test]
fn products_match_at_every_tolerance() {
    let space = Space::uniform(&shapes::fichera(), 0, 3).unwrap();
    for tolerance in [1e-4, 1e-6, 1e-8, 1e-10, 1e-12] {
        assert!(compare(&space, Laplace, &OPERATORS[..1], tolerance) > 50);
    }
}

#[test]
fn products_match_for_every_operator_and_degree() {
    for degree in 0..=4 {
        let space = Space::uniform(&row(4), degree, 0).unwrap();
        assert!(compare(&space, Laplace, &OPERATORS[..2 + degree.min(1)], 1e-7) > 0);
        compare(&space, Helmholtz::new(1.5).unwrap(), &OPERATORS, 1e-7);
    }
    compare(&Space::uniform(&shapes::sphere(), 2, 3).unwrap(), Laplace, &OPERATORS, 1e-5);
}

#[test]
fn products_match_for_unusual_wavenumbers() {
    let space = Space::uniform(&row(4), 1, 1).unwrap();
    for (re, im) in [(2.5, 1.0), (0.0, 5.0), (1e-8, 0.0), (0.0, 0.0), (-1.1, 0.0)] {
        assert!(compare(&space, Helmholtz::new(Complex64::new(re, im)).unwrap(), &OPERATORS, 1e-7) > 0);
    }
    assert!(Helmholtz::new(Complex64::new(1.0, -0.1)).is_err());
}

#[test]
fn products_match_from_long_waves_to_short_ones() {
    let space = Space::uniform(&row(12), 1, 1).unwrap();
    for size in [0.01, 1.0, 10.0, 50.0, 100.0] {
        let equation = Helmholtz::new(size / space.surface().diameter()).unwrap();
        assert!(compare(&space, equation, &OPERATORS[..2], 1e-6) > 20);
    }
}

#[test]
fn products_match_across_many_wavelengths() {
    // Tilted plates, three wavelengths wide, along a helix. Every seventh is compared with a dense matrix.
    let plate = |n: usize| {
        let (turn, angle) = (Affine::rotation(Vec3::new(1.0, 2.0, 3.0), n as f64), 0.7 * n as f64);
        let place = Affine::translation(Vec3::new(4.0 * angle.cos(), 4.0 * angle.sin(), 0.4 * n as f64));
        shapes::plate().transformed(&turn.then(&place)).unwrap()
    };
    let [all, some] = [1, 7].map(|step| {
        let plates: Vec<_> = (0..49).step_by(step).map(plate).collect();
        Space::uniform(&Surface::union(&plates).unwrap(), 1, 2).unwrap()
    });
    let (equation, tolerance, each) = (Helmholtz::new(18.0).unwrap(), 1e-4, all.dimension() / 49);
    let assembler = Assembler::new(&all, equation).tolerance(tolerance).storage(Storage::H2);
    let h2 = assembler.assemble_all(&OPERATORS).unwrap();
    let dense = Assembler::new(&some, equation).tolerance(1e-6).storage(Storage::Dense);
    // With sources on one plate, all that reaches the others has come through the far field.
    let [x, few] = [&all, &some].map(|space| {
        let mut x = rough::<Complex64>(space.dimension());
        x[each..].fill(Complex64::ZERO);
        x
    });
    for (h2, dense) in h2.iter().zip(dense.assemble_all(&OPERATORS).unwrap()) {
        let products =
            [(h2.apply(&x), dense.apply(&few)), (h2.apply_transpose(&x), dense.apply_transpose(&few))];
        for (found, exact) in products {
            let found: Vec<_> = found.unwrap().chunks(each).step_by(7).flatten().copied().collect();
            let error = error(&found[each..], &exact.unwrap()[each..]);
            assert!(error < tolerance, "{error:e}");
        }
    }
    // Had no cluster held several plates, there would be a block for each of the 1176 pairs.
    assert!(h2[0].far_blocks() < 600);
    let ratio = assembler.estimated_bytes(&OPERATORS) / h2.iter().map(|h2| h2.bytes() as f64).sum::<f64>();
    assert!((0.6..1.6).contains(&ratio), "{ratio}");
}

#[test]
fn one_element_and_an_open_part_can_be_compressed() {
    assert_eq!(compare(&Space::uniform(&shapes::plate(), 2, 0).unwrap(), Laplace, &OPERATORS[..1], 1e-9), 0);
    let torus = shapes::torus();
    let part = torus.patches()[..7].iter().map(|patch| patch.as_nurbs().unwrap().clone()).collect();
    let space = Space::uniform(&Surface::from_patches(part).unwrap(), 1, 4).unwrap();
    assert!(compare(&space, Laplace, &OPERATORS[..2], 1e-6) > 0);
}

#[test]
fn every_instruction_set_gives_the_scalar_result() {
    let space = Space::uniform(&shapes::cylinder(0.5, 4.0).unwrap(), 2, 0).unwrap();
    let products = |set: InstructionSet, threads: usize| {
        let pool =
            rayon::ThreadPoolBuilder::new().num_threads(threads).start_handler(move |_| set.pin_thread());
        pool.build().unwrap().install(|| {
            let equation = Helmholtz::new(Complex64::new(1.0, 0.2)).unwrap();
            let assembler = Assembler::new(&space, equation).tolerance(1e-6).storage(Storage::H2);
            let matrices = assembler.assemble_all(&OPERATORS).unwrap();
            matrices.iter().map(|matrix| matrix.apply(&rough(space.dimension())).unwrap()).collect::<Vec<_>>()
        })
    };
    let scalar = products(InstructionSet::Scalar, 2);
    for (set, threads) in InstructionSet::available().into_iter().skip(1).zip([1, 2]) {
        // Lanes share the highest order among them, so wider registers are a little more accurate.
        products(set, threads).iter().zip(&scalar).for_each(|(a, b)| assert!(error(a, b) < 1e-5, "{set:?}"));
    }
}
