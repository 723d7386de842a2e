//! Solves −u″ − κ²u = 0 on (0, 1) with u(0) = 1 and an outgoing wave at x = 1, whose solution is e^(iκx).
//!
//! The finite-difference matrix is never stored. The preconditioner inverts −u″ alone, which makes the number
//! of GMRES iterations independent of the mesh.

use std::ops::ControlFlow;

use krylov::{Complex64, Options, from_fn, gmres};

fn main() -> Result<(), krylov::Error> {
    let kappa = 10.0;
    for n in [100, 1000, 10_000] {
        let kh = kappa / n as f64;
        let a = from_fn(n, |u: &[Complex64], y: &mut [Complex64]| {
            for i in 0..n {
                let left = if i == 0 { Complex64::ZERO } else { u[i - 1] };
                y[i] = match u.get(i + 1) {
                    Some(right) => (2.0 - kh * kh) * u[i] - left - right,
                    None => Complex64::new(1.0 - 0.5 * kh * kh, -kh) * u[i] - left,
                };
            }
        });
        // Integrates twice: from the free end, then from the fixed one.
        let preconditioner = from_fn(n, |r: &[Complex64], z: &mut [Complex64]| {
            z.copy_from_slice(r);
            (1..n).rev().for_each(|i| z[i - 1] += z[i]);
            (1..n).for_each(|i| z[i] += z[i - 1]);
        });
        let (mut b, mut u) = (vec![Complex64::ZERO; n], vec![Complex64::ZERO; n]);
        b[0] = Complex64::ONE;
        let run =
            gmres(&a, &preconditioner, &b, &mut u, &Options::new(1e-7), |_, _| ControlFlow::Continue(()))?;
        let error = (u[n - 1] - Complex64::cis(kappa)).norm();
        println!("n = {n:5}: {} after {} iterations, error {error:.1e}", run.status, run.iterations);
        assert!(run.converged() && error < kh * kh);
    }
    Ok(())
}
