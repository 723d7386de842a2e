//! A kernel of one's own: Yukawa's `e^(−λr)/(4πr)`, the potential of a charge in an electrolyte, in real arithmetic.

use std::f64::consts::PI;

use bem_operators::nurbs_geom::{Vec3, shapes};
use bem_operators::simd::{Vector, exp};
use bem_operators::{Assembler, Error, Operator, Potential, Radial, RadialKernel, Space, Storage};

#[derive(Clone, Copy)]
struct Screened {
    /// `λ`, one over the Debye length.
    screening: f64,
}

/// The kernel is `g(r)/(4πr)` with `g = e^(−λr)`.
impl RadialKernel for Screened {
    type Value = f64;

    fn rate(&self) -> f64 {
        self.screening
    }

    #[inline(always)]
    fn value<V: Vector>(&self, r: V) -> [V; 2] {
        [exp(r * r.splat(-self.screening)), r.splat(0.0)]
    }

    #[inline(always)]
    fn derivative<V: Vector>(&self, r: V) -> [V; 2] {
        [self.value(r)[0] * r.splat(-self.screening), r.splat(0.0)]
    }
}

fn check(name: &str, found: f64, exact: f64) {
    println!("{name}: {found:.10}, and exactly {exact:.10}");
    assert!((found / exact - 1.0).abs() < 1e-7, "{name} misses its closed form");
}

fn main() -> Result<(), Error> {
    let screening: f64 = 1.5;
    let equation = Radial::new(Screened { screening })?;
    let space = Space::uniform(&shapes::sphere(), 1, 3)?;
    let ones = vec![1.0; space.dimension()];

    // On the unit sphere a constant is an eigenfunction. With `i = sinh(λ)/λ`, its single layer outside is `i e^(−λr)/r`.
    let (i, decay) = (screening.sinh() / screening, (-screening).exp());
    let assembler = Assembler::new(&space, equation).tolerance(1e-8).storage(Storage::H2);
    let matrices = assembler.assemble_all(&[Operator::SingleLayer, Operator::DoubleLayer])?;
    let eigenvalue = |n: usize| matrices[n].apply(&ones).map(|image| image.iter().sum::<f64>() / (4.0 * PI));
    check("V", eigenvalue(0)?, i * decay);
    check("K", eigenvalue(1)?, (screening.cosh() - i) * decay - 0.5);

    let density = vec![1.0.into(); space.dimension()];
    let potential = Potential::new(&space, equation).single_layer(&density).tolerance(1e-8);
    check("S at r = 2", potential.values(&[Vec3::new(0.0, 1.2, 1.6)])?[0].re, i * decay * decay / 2.0);

    // The hypersingular operator rests on an identity of Helmholtz's equation, so it is refused.
    assert!(matches!(assembler.assemble(Operator::Hypersingular), Err(Error::Kernel(_))));
    Ok(())
}

#[test]
fn the_screened_kernel_meets_its_closed_forms() {
    main().unwrap();
}
