//! The capacitance of a torus from the single-layer equation `Vσ = 1`, with a solver of one's own.

use bem_operators::{Assembler, FastDiagonalisation, Laplace, Operator, Space, Symbol};

fn dot(a: &[f64], b: &[f64]) -> f64 {
    a.iter().zip(b).map(|(a, b)| a * b).sum()
}

fn main() -> Result<(), bem_operators::Error> {
    let space = Space::uniform(&bem_operators::nurbs_geom::shapes::torus(), 3, 2)?;
    let matrix = Assembler::new(&space, Laplace).tolerance(1e-10).assemble(Operator::SingleLayer)?;
    let inverse = FastDiagonalisation::<f64>::new(&space, 0.0.into(), &|_| Symbol::SINGLE_LAYER);
    let load: Vec<f64> = space.load_vector(1e-12, |_| 1.0.into())?.iter().map(|entry| entry.re).collect();

    // Preconditioned steepest descent.
    let (mut density, mut residual) = (vec![0.0; load.len()], load.clone());
    for _ in 0..200 {
        let direction = inverse.apply(&residual)?;
        let image = matrix.apply(&direction)?;
        let step = dot(&residual, &direction) / dot(&image, &direction);
        for i in 0..load.len() {
            density[i] += step * direction[i];
            residual[i] -= step * image[i];
        }
    }
    let capacitance = dot(&density, &load) / (4.0 * std::f64::consts::PI);
    println!("C/4πε₀ = {capacitance:.10} from {} unknowns; the series gives 1.8638419464", load.len());
    Ok(())
}
