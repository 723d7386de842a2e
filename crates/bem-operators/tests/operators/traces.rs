//! Limits on the surface, against Green's formula for a field in closed form.

use std::f64::consts::PI;

use bem_operators::{
    BoundaryPoint, ContinuousSpace, Helmholtz, Laplace, Mesh, Roughness, Space, TraceRequest, Traces,
};
use num_complex::Complex64;
use nurbs_geom::{Affine, NurbsCurve, NurbsPatch, Piece, Surface, Vec3, shapes};
use splines::TensorSpline;

/// Where each span is sampled.
const PLACES: [f64; 3] = [0.07, 0.52, 0.93];

fn requests(space: &Space, value: Complex64, derivative: f64, side: f64) -> Vec<TraceRequest> {
    let inside = |breaks: Vec<f64>| {
        breaks.windows(2).flat_map(|ends| PLACES.map(|t| ends[0] + t * (ends[1] - ends[0]))).collect()
    };
    let parameters = |patch: usize| [0, 1].map(|d| inside(space.mesh().breaks(patch, d)));
    (0..space.patch_count())
        .map(|patch| TraceRequest { parameters: parameters(patch), value, derivative, side })
        .collect()
}

/// The largest difference between the samples of one field and `exact(position, normal)`. That of a derivative is relative to
/// the terms that cancel in it, which are large on a thin element.
fn miss(
    space: &Space,
    requests: &[TraceRequest],
    samples: &[Vec<Complex64>],
    exact: impl Fn(Vec3, Vec3) -> Complex64,
) -> f64 {
    let (mut most, mut points) = (0.0_f64, Vec::new());
    for (patch, (request, samples)) in requests.iter().zip(samples).enumerate() {
        let [us, vs] = &request.parameters;
        space.surface().patches()[patch].evaluate_grid(us, vs, &mut points);
        let breaks = [0, 1].map(|d| space.mesh().breaks(patch, d));
        for (n, (point, sample)) in points.iter().zip(samples).enumerate() {
            assert!(sample.is_finite());
            let spans = [n % us.len(), n / us.len()].map(|index| index / PLACES.len());
            let widths =
                [0, 1].map(|d| (breaks[d][spans[d] + 1] - breaks[d][spans[d]]) * point.tangent(d).norm());
            let terms = (0.1 * request.derivative / widths[0].min(widths[1])).max(1.0);
            most = most.max((sample - exact(point.position, point.normal())).norm() / terms);
        }
    }
    most
}

fn graded(surface: &Surface, degree: usize) -> Space {
    let mut mesh = Mesh::new(surface);
    for patch in 0..surface.patches().len() {
        for (direction, at) in [(0, 1e-4), (0, 3e-3), (0, 0.1), (0, 0.6), (1, 0.45), (1, 0.98)] {
            mesh.insert(patch, direction, at).unwrap();
        }
    }
    Space::new(mesh, degree).unwrap()
}

/// The spline that interpolates `f(position, normal)` on each patch.
fn interpolant(space: &Space, f: impl Fn(Vec3, Vec3) -> f64) -> Vec<Complex64> {
    let of_patch = |patch: usize| {
        let spline = TensorSpline::interpolate(space.knots(patch).map(Clone::clone), |u, v| {
            let point = space.surface().patches()[patch].evaluate(u, v);
            [f(point.position, point.normal())]
        });
        spline.unwrap().coefficients().iter().map(|&[value]| Complex64::from(value)).collect::<Vec<_>>()
    };
    (0..space.patch_count()).flat_map(of_patch).collect()
}

#[test]
fn a_linear_field_is_its_own_layers_inside_a_thin_skewed_box_and_nothing_outside() {
    let axes = [Vec3::X, Vec3::new(0.8, 0.5, 0.0), Vec3::new(0.001, 0.002, 0.004)];
    let surface = shapes::cube().transformed(&Affine::from_frame(Vec3::new(0.3, 0.1, 0.2), axes)).unwrap();
    let slope = Vec3::new(0.3, -0.5, 0.8);
    for (degree, tolerance) in [(1, 1e-3), (3, 1e-5), (6, 1e-7)] {
        let space = graded(&surface, degree);
        let (sigma, mu) =
            (interpolant(&space, |_, n| slope.dot(n)), interpolant(&space, |x, _| -slope.dot(x)));
        let densities = [[Some(&sigma[..]), Some(&mu[..])]];
        for (side, inside) in [(-1.0, 1.0), (1.0, 0.0)] {
            let value = Complex64::new(0.6, 0.8);
            let requests = requests(&space, value, 0.5, side);
            let samples = Traces::new(&space, Laplace, &densities, tolerance).sample(&requests).unwrap();
            let error = miss(&space, &requests, &samples, |x, n| {
                inside * (value * slope.dot(x) + 0.5 * slope.dot(n))
            });
            assert!(error < 3.0 * tolerance, "{error:e} at degree {degree}");
        }
    }
}

#[test]
fn constant_layers_on_a_sphere_give_their_closed_forms_with_poles_waves_and_damping() {
    let meridian = NurbsCurve::arc(Vec3::ZERO, -Vec3::Z, Vec3::X, [0.0, PI]).unwrap();
    let revolved = NurbsPatch::revolved(&meridian, Vec3::ZERO, Vec3::Z, 2.0 * PI).unwrap();
    let i = Complex64::I;
    for surface in [shapes::sphere(), Surface::from_patches(vec![revolved]).unwrap()] {
        for (k, degree, tolerance) in [(6.0.into(), 2, 1e-4), (2.0 + i, 4, 1e-7), (300.0 * i, 0, 1e-5)] {
            let space = graded(&surface, degree);
            let ones = vec![Complex64::ONE; space.dimension()];
            // Outside, the layers of one are these multiples of e^(iκ(r − 1))/r.
            let (sin, cos) = (((2.0 * i * k).exp() - 1.0) / (2.0 * i), ((2.0 * i * k).exp() + 1.0) / 2.0);
            for (density, size) in
                [([Some(&ones[..]), None], sin / k), ([None, Some(&ones[..])], cos - sin / k)]
            {
                for derivative in [0.0, 1.0 / k.norm()] {
                    let requests = requests(&space, Complex64::ONE, derivative, 1.0);
                    let densities = [density];
                    let traces = Traces::new(&space, Helmholtz::new(k).unwrap(), &densities, tolerance);
                    let exact = size * (1.0 + derivative * (i * k - 1.0));
                    let error = miss(&space, &requests, &traces.sample(&requests).unwrap(), |_, _| exact);
                    let scale = if density[0].is_some() { 1.0 / k.norm() } else { 1.0 };
                    assert!(error < 3.0 * tolerance * scale, "{error:e} at {k}, {derivative}");
                }
            }
        }
    }
}

#[test]
fn pieces_of_patches_carry_continuous_functions() {
    let surface = shapes::cylinder(1.0, 2.0).unwrap();
    let cut = |patch: usize| {
        let (u, v) = (0.2 + 0.04 * patch as f64, [0.5, 0.3, 0.7][patch % 3]);
        [[[0.0, u], [0.0, 1.0]], [[u, 1.0], [0.0, v]], [[u, 1.0], [v, 1.0]]]
            .map(|bounds| Piece { patch, bounds })
    };
    let pieces: Vec<Piece> = (0..surface.patches().len()).flat_map(cut).collect();
    assert!(surface.subdivided(&pieces[1..]).unwrap_err().to_string().contains("patch 1"));
    let fine = surface.subdivided(&pieces).unwrap();
    for interface in fine.interfaces() {
        let [a, b] = interface.segments;
        assert!(
            [0.0, 1.0].iter().all(|&end| a.point(&fine, end)[0].distance(b.point(&fine, end)[0]) < 1e-12)
        );
    }
    // Any continuous function with all coefficients one is the constant, whose double layer is −1 inside.
    let space = Space::new(Mesh::new(&fine).cut_at_junctions(), 2).unwrap();
    let basis = ContinuousSpace::new(&space).unwrap();
    let mu = basis.free().apply(&vec![Complex64::ONE; basis.free().columns()]);
    let (densities, requests) = ([[None, Some(&mu[..])]], requests(&space, Complex64::ONE, 1.0, -1.0));
    let samples = Traces::new(&space, Laplace, &densities, 1e-6).sample(&requests).unwrap();
    assert!(miss(&space, &requests, &samples, |_, _| -Complex64::ONE) < 3e-6);
}

#[test]
fn loads_follow_a_jump_and_find_a_source_next_to_the_wall() {
    let space = Space::uniform(&shapes::sphere(), 2, 2).unwrap();
    let total = |roughness: Roughness<'_>, f: &(dyn Fn(Vec3) -> f64 + Sync)| {
        let loads = space.rough_load_vectors(1, 1e-7, roughness, &|points, values| {
            values.iter_mut().zip(points).for_each(|(value, point)| *value = f(point.position).into());
        });
        loads.unwrap()[0].iter().sum::<Complex64>().re
    };
    let axis = Vec3::new(0.48, 0.36, 0.8);
    for height in [0.3, 0.9, 0.99] {
        let area = total(Roughness::default().with_jumps(), &|x| f64::from(x.dot(axis) > height));
        assert!((area / (2.0 * PI * (1.0 - height)) - 1.0).abs() < 3e-7, "{area} at {height}");
    }
    let source = [axis * (1.0 - 1e-7)];
    let flux = |x: Vec3| (x - source[0]).dot(x) / x.distance(source[0]).powi(3);
    assert!((total(Roughness::default().with_peaks(&source), &flux) / (4.0 * PI) - 1.0).abs() < 3e-7);
}

#[test]
fn loads_keep_the_slivers_of_a_jump_that_nearly_touches_the_knot_lines() {
    let sphere = shapes::sphere();
    let axis = sphere.patches()[0].evaluate(0.5, 0.5).position;
    let mut count = 0.0;
    let mut scattered = || {
        count += 1.0;
        (count * count * 0.618_033_988_749_895_f64).fract()
    };
    for _ in 0..40 {
        let (angle, mut mesh) = (0.01 * 30.0_f64.powf(scattered()), Mesh::new(&sphere));
        for (direction, side) in [(0, -1.0), (0, 1.0), (1, -1.0), (1, 1.0)] {
            let mut offset = 0.6 * angle * scattered();
            while offset < 0.4 {
                mesh.insert(0, direction, 0.5 + side * offset).unwrap();
                offset += (0.1 + 0.6 * scattered()) * offset.max(0.6 * angle);
            }
        }
        let cap = |points: &[BoundaryPoint], values: &mut [Complex64]| {
            for (value, point) in values.iter_mut().zip(points) {
                *value = f64::from(point.position.dot(axis) > angle.cos()).into();
            }
        };
        let loads =
            Space::new(mesh, 3).unwrap().rough_load_vectors(1, 2e-5, Roughness::default().with_jumps(), &cap);
        let area = loads.unwrap()[0].iter().sum::<Complex64>().re;
        assert!((area / (2.0 * PI * (1.0 - angle.cos())) - 1.0).abs() < 2e-5, "{area} at {angle}");
    }
}

#[test]
fn traces_across_many_wavelengths_are_those_of_the_few_faces_that_carry_densities() {
    // Tilted plates, five wavelengths wide. The first three alone are too few for plane waves.
    let plate = |n: usize| {
        let (turn, angle) = (Affine::rotation(Vec3::new(1.0, 2.0, 3.0), n as f64), 2.4 * n as f64);
        let place = Affine::translation(Vec3::new(3.0 * angle.cos(), 3.0 * angle.sin(), 0.2 * n as f64));
        shapes::plate().transformed(&turn.then(&place)).unwrap()
    };
    let [all, few] = [24, 3].map(|count| {
        Space::uniform(&Surface::union(&(0..count).map(plate).collect::<Vec<_>>()).unwrap(), 2, 3).unwrap()
    });
    let (equation, tolerance) = (Helmholtz::new(Complex64::new(32.0, 0.05)).unwrap(), 1e-4);
    let sample = |space: &Space, derivative: f64, tolerance: f64| {
        let mut mu = crate::rough::<Complex64>(few.dimension());
        mu.resize(space.dimension(), Complex64::ZERO);
        let sigma: Vec<_> = mu.iter().map(|mu| 30.0 * mu.conj()).collect();
        let mut requests = requests(space, Complex64::new(0.6, 0.8), derivative, 1.0);
        // The first plate has enough samples to interpolate them, the next two have not, and the rest have none.
        requests[0].parameters = [0, 1].map(|_| (0..50).map(|n| (f64::from(n) + 0.37) / 50.0).collect());
        requests[1..3].iter_mut().for_each(|request| request.parameters[0].truncate(5));
        requests[3..].iter_mut().for_each(|request| request.parameters[1].clear());
        let densities = [[Some(&sigma[..]), None], [Some(&sigma[..]), Some(&mu[..])]];
        Traces::new(space, equation, &densities, tolerance).sample(&requests).unwrap().concat()
    };
    for derivative in [0.0, 0.03] {
        let error =
            crate::error(&sample(&all, derivative, tolerance), &sample(&few, derivative, 0.1 * tolerance));
        assert!(error < tolerance, "{error:e}");
    }
}
