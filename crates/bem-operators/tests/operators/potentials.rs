//! Potentials far from the surface, arbitrarily near it, and across it.

use bem_operators::{Helmholtz, Laplace, Mesh, Potential, Space};
use num_complex::Complex64;
use nurbs_geom::{Vec3, shapes};

use crate::{error, rough};

#[test]
fn the_single_layer_of_one_is_exact_at_any_distance_from_the_sphere() {
    let (space, k) = (Space::uniform(&shapes::sphere(), 2, 1).unwrap(), 2.0);
    let ones = vec![Complex64::ONE; space.dimension()];
    let potential = Potential::new(&space, Helmholtz::new(k).unwrap()).tolerance(1e-9).single_layer(&ones);
    let exact = |r: f64| Complex64::cis(k * r.max(1.0)) * (k * r.min(1.0)).sin() / (k * r);
    // Over an element, a seam and a corner.
    for direction in [Vec3::new(0.2, 0.1, 1.0), Vec3::new(1.0, 1.0, 0.3), Vec3::new(1.0, 1.0, 1.0)] {
        let radii: Vec<f64> =
            (1..=10).flat_map(|n| [-1.0, 1.0].map(|s| 1.0 + s * 0.1_f64.powi(n))).chain([1.0]).collect();
        let points: Vec<_> = radii.iter().map(|&r| direction.normalized() * r).collect();
        for (value, &r) in potential.values(&points).unwrap().into_iter().zip(&radii) {
            assert!((value - exact(r)).norm() < 1e-9, "r = {r}");
        }
    }
    let far = potential.far_field(&[Vec3::new(3.0, 1.0, 2.0)]).unwrap()[0];
    assert!((far - k.sin() / k).norm() < 1e-9);
}

#[test]
fn the_layers_jump_by_their_densities() {
    let space = Space::uniform(&shapes::torus(), 2, 1).unwrap();
    let density = rough::<Complex64>(space.dimension());
    let potential = Potential::new(&space, Helmholtz::new(1.0).unwrap()).tolerance(1e-9);
    let (foot, step) = (space.surface().patches()[3].evaluate(0.3, 0.8), 1e-5);
    let points = [1.0, -1.0, 2.0, -2.0].map(|n| foot.position + foot.normal() * (n * step));
    let jump = |v: Vec<Complex64>| 2.0 * (v[0] - v[1]) - (v[2] - v[3]);
    let slopes = potential.single_layer(&density).values_and_gradients(&points).unwrap();
    let slopes =
        slopes.iter().map(|(_, gradient)| (0..3).map(|c| gradient[c] * foot.normal()[c]).sum()).collect();
    let exact = space.evaluate(&density, 3, [0.3, 0.8]);
    assert!((jump(potential.double_layer(&density).values(&points).unwrap()) - exact).norm() < 1e-8);
    assert!((jump(slopes) + exact).norm() < 1e-8);
}

#[test]
fn values_do_not_depend_on_the_other_points() {
    let space = Space::uniform(&shapes::torus(), 1, 2).unwrap();
    let density = rough::<Complex64>(space.dimension());
    let potential =
        Potential::new(&space, Laplace).tolerance(1e-8).single_layer(&density).double_layer(&density);
    let point = |n: usize| Vec3::new(0.618, 0.414, 0.732) * n as f64;
    let wrap = |p: Vec3| Vec3::new(6.0 * p.x.fract() - 3.0, 6.0 * p.y.fract() - 3.0, 2.0 * p.z.fract() - 1.0);
    let points: Vec<Vec3> = (0..3000).map(point).map(wrap).chain([Vec3::X * 1e6]).collect();
    let together = potential.values(&points).unwrap();
    let batches: Vec<_> = points.chunks(700).flat_map(|batch| potential.values(batch).unwrap()).collect();
    assert!(error(&batches, &together) < 1e-8);
    for n in [0, 1234, 3000] {
        assert!(error(&potential.values(&points[n..=n]).unwrap(), &together[n..=n]) < 1e-7);
    }
    assert!(potential.values(&[]).unwrap().is_empty());
    assert!(potential.values(&[Vec3::X * f64::NAN]).is_err());
}

#[test]
fn a_density_that_jumps_at_a_repeated_knot_has_its_field_to_the_tolerance() {
    // One on half of the unit square, seen from above a corner: a rectangle's potential in closed form.
    let mut mesh = Mesh::new(&shapes::plate());
    mesh.insert_with_regularity(0, 0, 0.5, 0).unwrap();
    let space = Space::new(mesh, 5).unwrap();
    let density: Vec<Complex64> = (0..space.dimension()).map(|n| f64::from(n % 12 < 6).into()).collect();
    for z in [0.8_f64, 1.5, 3.0] {
        let (a, b) = (0.5_f64, 1.0_f64);
        let exact = a * (b / a.hypot(z)).asinh() + b * (a / b.hypot(z)).asinh()
            - z * (a * b / (z * a.hypot(b).hypot(z))).atan();
        let potential = Potential::new(&space, Laplace).tolerance(1e-10).single_layer(&density);
        let found = potential.values(&[Vec3::Z * z]).unwrap()[0].re * 4.0 * std::f64::consts::PI;
        assert!((found / exact - 1.0).abs() < 1e-10, "{found} is not {exact}");
    }
}
