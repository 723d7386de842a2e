//! Closed forms on the sphere and the rectangle, and Calderón's identities.

use std::f64::consts::PI;

use bem_operators::{
    Assembler, BoundaryPoint, FastDiagonalisation, Helmholtz, Laplace, Mesh, Operator, Space, Symbol,
};
use num_complex::Complex64;
use nurbs_geom::{Affine, Vec3, shapes};

use crate::{OPERATORS, error, norm};

#[test]
fn constants_are_eigenfunctions_on_the_sphere() {
    let space = Space::uniform(&shapes::sphere(), 1, 1).unwrap();
    let (ones, areas) =
        (vec![Complex64::ONE; space.dimension()], space.load_vector(1e-13, |_| Complex64::ONE).unwrap());
    for k in [Complex64::new(1.3, 0.0), Complex64::new(2.5, 1.0), Complex64::new(-1.1, 0.0)] {
        let (ik, j) = (Complex64::I * k, k.sin() / k);
        let (h, dj) = (ik.exp(), k.cos() - j);
        let dh = (ik - 1.0) * h;
        let assembler = Assembler::new(&space, Helmholtz::new(k).unwrap()).tolerance(1e-10);
        for (matrix, value) in
            assembler.assemble_all(&OPERATORS).unwrap().iter().zip([h * j, h * dj - 0.5, -dh * dj])
        {
            let exact: Vec<_> = areas.iter().map(|area| area * value).collect();
            assert!(error(&matrix.apply(&ones).unwrap(), &exact) < 1e-10, "κ = {k}");
        }
    }
}

/// Pairs within half a wavelength take a shorter way: all of them at the first wavenumber, and fewer and fewer at the others.
#[test]
fn the_single_layer_alone_has_the_same_eigenvalue_for_long_waves() {
    let space = Space::uniform(&shapes::sphere(), 2, 2).unwrap();
    let (ones, areas) =
        (vec![Complex64::ONE; space.dimension()], space.load_vector(1e-13, |_| Complex64::ONE).unwrap());
    for k in [1e-6, 0.7, -0.95, 1.4, 2.5_f64] {
        let assembler = Assembler::new(&space, Helmholtz::new(k).unwrap()).tolerance(1e-11);
        let found = assembler.assemble(Operator::SingleLayer).unwrap().apply(&ones).unwrap();
        let exact: Vec<_> = areas.iter().map(|area| area * Complex64::cis(k) * (k.sin() / k)).collect();
        assert!(error(&found, &exact) < 1e-11, "κ = {k}");
    }
}

#[test]
fn a_rectangle_has_one_energy_on_elements_of_any_aspect() {
    // ∫∫ 1/r over the unit square.
    let exact = 4.0 * (1.0 + 2_f64.sqrt()).ln() + 4.0 / 3.0 * (1.0 - 2_f64.sqrt());
    for aspect in [1.0, 10.0, 100.0, 1000.0] {
        let mut mesh = Mesh::new(&shapes::plate());
        mesh.insert(0, 0, 0.5).unwrap();
        for at in [0.5 / aspect, 1.0 / aspect, 0.5] {
            mesh.insert(0, 1, at).unwrap();
        }
        let space = Space::new(mesh, 1).unwrap();
        let v = Assembler::new(&space, Laplace).tolerance(1e-11).assemble(Operator::SingleLayer).unwrap();
        let energy: f64 = v.apply(&vec![1.0; space.dimension()]).unwrap().iter().sum();
        assert!((4.0 * PI * energy / exact - 1.0).abs() < 1e-11, "aspect {aspect}");
    }
}

/// The traces of `u = x + 2y − z` are linear splines on the sheared Fichera cube, so its identities hold without any error
/// of discretisation: `V ∂ₙu = (½ + K) u`, and `W u = (½ − K′) ∂ₙu` against continuous functions.
#[test]
fn calderon_identities_hold_to_the_tolerance() {
    let shear = Affine::from_rows([[1.0, 0.4, 0.0, 0.0], [0.0, 1.0, 0.3, 0.0], [0.0, 0.0, 0.6, 0.0]]);
    let surface = shapes::fichera().transformed(&shear).unwrap();
    let (space, slope) = (Space::uniform(&surface, 1, 1).unwrap(), Vec3::new(1.0, 2.0, -1.0));
    let nodes = || {
        let node = |n: usize| [n % 3, n / 3].map(|i| 0.5 * i as f64);
        surface.patches().iter().flat_map(move |patch| (0..9).map(node).map(|[u, v]| patch.evaluate(u, v)))
    };
    let u: Vec<f64> = nodes().map(|point| slope.dot(point.position)).collect();
    let flux: Vec<f64> = nodes().map(|point| slope.dot(point.normal())).collect();
    let mass = space.mass_matrix(1e-14).unwrap();
    let continuous = bem_operators::ContinuousSpace::new(&space).unwrap().free().transposed();
    let half_plus = |x: &[f64], sign: f64, term: Vec<f64>| -> Vec<f64> {
        mass.apply(x).iter().zip(term).map(|(m, term)| 0.5 * m + sign * term).collect()
    };
    for tolerance in [1e-4, 1e-7, 1e-10] {
        let m = Assembler::new(&space, Laplace).tolerance(tolerance).assemble_all(&OPERATORS).unwrap();
        let first = error(&m[0].apply(&flux).unwrap(), &half_plus(&u, 1.0, m[1].apply(&u).unwrap()));
        let sides = [m[2].apply(&u).unwrap(), half_plus(&flux, -1.0, m[1].apply_transpose(&flux).unwrap())];
        let second = error(&continuous.apply(&sides[0]), &continuous.apply(&sides[1]));
        assert!(first < tolerance && second < tolerance, "{first:e} and {second:e} at {tolerance:e}");
        assert!(norm(&m[2].apply(&vec![1.0; u.len()]).unwrap()) < 1e-12);
    }
}

/// On the unit sphere the harmonics of degree one are eigenfunctions, and the odd part of a folded table must get them right.
/// The meshes are their own mirror images exactly, up to round-off, and not at all.
#[test]
fn linear_functions_are_eigenfunctions_on_the_sphere_whatever_the_knots() {
    let (k, ik) = (0.7_f64, Complex64::new(0.0, 0.7));
    let (j, h) = (k.sin() / (k * k) - k.cos() / k, -ik.exp() * (k + Complex64::I) / (k * k));
    let eigenvalues = [ik * j * h, ik * k * (k.sin() / k - 2.0 * j / k) * h - 0.5];
    for knots in [&[0.25, 0.5, 0.75][..], &[0.1, 0.1 + 0.2, 0.5, 0.7, 0.9], &[0.2, 0.45, 0.7, 0.85]] {
        let mut mesh = Mesh::new(&shapes::sphere());
        for n in 0..12 {
            knots.iter().for_each(|&at| mesh.insert(n / 2, n % 2, at).unwrap());
        }
        let space = Space::new(mesh, 3).unwrap();
        let load = space.load_vector(1e-13, |p| p.position.dot(Vec3::new(1.0, 2.0, -1.5)).into()).unwrap();
        let assembler = Assembler::new(&space, Helmholtz::new(k).unwrap()).tolerance(1e-8);
        let matrices = assembler.assemble_all(&OPERATORS[..2]).unwrap();
        // The projection `u` of the function `f`.
        let mass = space.mass_matrix(1e-13).unwrap();
        let inverse = FastDiagonalisation::<Complex64>::new(&space, Complex64::ZERO, &|_| Symbol::MASS);
        let mut u = vec![Complex64::ZERO; load.len()];
        for _ in 0..40 {
            let residual: Vec<_> = load.iter().zip(mass.apply(&u)).map(|(b, mu)| b - mu).collect();
            u.iter_mut().zip(inverse.apply(&residual).unwrap()).for_each(|(u, step)| *u += step);
        }
        for (matrix, value) in matrices.iter().zip(eigenvalues) {
            let energy: Complex64 = matrix.apply(&u).unwrap().iter().zip(&u).map(|(a, b)| a * b).sum();
            // ⟨Au, u⟩ = λ (2⟨f, u⟩ − ⟨f, f⟩), but for ⟨A(f − u), f − u⟩.
            let overlap: Complex64 = load.iter().zip(&u).map(|(a, b)| a * b).sum();
            let exact = value * (2.0 * overlap - 7.25 * 4.0 * PI / 3.0);
            assert!(error(&[energy], &[exact]) < 3e-8, "{energy} for {exact} with {knots:?}");
        }
    }
}

#[test]
fn the_double_layer_of_one_is_a_half_at_every_degree() {
    for (degree, surface) in
        [(0, shapes::torus()), (3, shapes::cylinder(1.0, 0.3).unwrap()), (10, shapes::cube())]
    {
        let space = Space::uniform(&surface, degree, 0).unwrap();
        let k = Assembler::new(&space, Laplace).tolerance(1e-8).assemble(Operator::DoubleLayer).unwrap();
        let half = space.load_vector(1e-12, |_: &BoundaryPoint| (-0.5).into()).unwrap();
        let found: Vec<Complex64> =
            k.apply(&vec![1.0; half.len()]).unwrap().into_iter().map(Into::into).collect();
        // Against all splines at once, since a single one of high degree is far from resolved.
        let total = |values: &[Complex64]| [values.iter().sum::<Complex64>()];
        assert!(error(&total(&found), &total(&half)) < 1e-8, "degree {degree}");
    }
}
