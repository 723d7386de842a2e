//! A formulation of one's own: a dielectric body in a uniform field, by the charge on its surface.

use std::ops::ControlFlow;

use bem_operators::{
    Assembler, FastDiagonalisation, Integral, Laplace, Potential, Space, Symbol, System, Term,
};
use isobem::{Complex64, Vec3, shapes};

const PERMITTIVITY: f64 = 4.0;
const TOLERANCE: f64 = 1e-6;

/// With `u = u_inc + Sσ`, the jump condition `ε ∂u⁻/∂n = ∂u⁺/∂n` is `(ε + 1)/(2(ε − 1)) σ + K′σ = −∂u_inc/∂n`.
fn terms(permittivity: f64) -> Vec<Term<f64>> {
    vec![
        Term::new(Integral::Mass).times(0.5 * (permittivity + 1.0) / (permittivity - 1.0)),
        Term::new(Integral::AdjointDoubleLayer),
    ]
}

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let (radius, half_length) = (1.0, 2.0);
    let space = Space::uniform(&shapes::ellipsoid(radius, radius, half_length)?, 3, 2)?;
    let system =
        System::assemble(&Assembler::new(&space, Laplace).tolerance(TOLERANCE), terms(PERMITTIVITY))?;
    // The applied field is one along z, so u_inc = −z.
    let load = space.load_vector(TOLERANCE, |point| point.normal.z.into())?;
    let load: Vec<f64> = load.iter().map(|value| value.re).collect();

    let inverse = FastDiagonalisation::new(&space, Complex64::ZERO, &|_| Symbol::MASS);
    let write =
        |y: &mut [f64], result: Result<Vec<f64>, _>| y.copy_from_slice(&result.expect("the lengths fit"));
    let matrix = krylov::from_fn(load.len(), |x, y| write(y, system.apply(x)));
    let preconditioner = krylov::from_fn(load.len(), |r, y| write(y, inverse.apply(r)));
    let (mut charge, options) = (vec![0.0; load.len()], krylov::Options::new(TOLERANCE));
    let statistics = krylov::gmres(&matrix, &preconditioner, &load, &mut charge, &options, |_, _| {
        ControlFlow::Continue(())
    })?;

    let charge: Vec<Complex64> = charge.into_iter().map(Complex64::from).collect();
    let potential = Potential::new(&space, Laplace).single_layer(&charge);
    let (_, gradient) = potential.values_and_gradients(&[Vec3::new(0.1, 0.2, 0.3)])?[0];
    let field = 1.0 - gradient[2].re;

    // In a prolate spheroid the field is uniform, and lowered by the depolarisation factor.
    let eccentricity = (1.0 - (radius / half_length).powi(2)).sqrt();
    let depolarisation = (eccentricity.powi(-2) - 1.0) * (eccentricity.atanh() / eccentricity - 1.0);
    let exact = 1.0 / (1.0 + (PERMITTIVITY - 1.0) * depolarisation);
    println!(
        "the field inside is {field:.6}, for an exact {exact:.6}, after {} iterations",
        statistics.iterations
    );
    assert!(statistics.converged() && (field / exact - 1.0).abs() < 1e-5);
    Ok(())
}
