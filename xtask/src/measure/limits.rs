//! What the machine can do at most, and what the hot loops do.

use std::hint::black_box;
use std::time::Instant;

use anyhow::Result;
use h2_fmm::DenseBuilder;
use h2_fmm::simd::{Buffer, Vector};
use isobem::bem_operators::{
    Assembler, Equation, Helmholtz, InstructionSet, Laplace, Operator, Scalar, Space, work,
};
use isobem::{Complex64, Storage, shapes};
use rayon::prelude::*;
use serde::{Deserialize, Serialize};

/// Rates of all threads together.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Limits {
    pub(crate) instructions: String,
    /// Fused multiply-adds a second, on registers.
    pub(crate) peak: f64,

    /// Each assembly loop with its multiplications a second.
    pub(crate) loops: Vec<(String, f64)>,
    /// Each stored matrix with the bytes a second of its product, and of reading an array of its size.
    pub(crate) products: Vec<(String, [f64; 2])>,
}

pub(super) fn measure(small: bool) -> Result<Limits> {
    // Far more bytes than the caches hold.
    let (bytes, level) = if small { (1 << 24, 1) } else { (1 << 30, 3) };
    let (peak, helmholtz) = (peak(bytes / 100), Helmholtz::new(0.5)?);
    let sphere = |degree, level| Space::uniform(&shapes::sphere(), degree, level);
    let loops = [
        assembly("Laplace", Laplace, &sphere(4, level)?, 1e-11)?,
        assembly("Helmholtz", helmholtz, &sphere(3, level)?, 1e-8)?,
    ];
    let products = [
        ("dense product, Laplace", dense_product::<f64>(bytes)?),
        ("dense product, Helmholtz", dense_product::<Complex64>(bytes)?),
        ("stored H² product, Helmholtz", stored_product(helmholtz, &sphere(2, level + 3)?)?),
    ];
    let products = products.map(|(name, rate)| (name.to_owned(), rate)).to_vec();
    Ok(Limits {
        instructions: InstructionSet::current().name().into(),
        peak,
        loops: loops.concat(),
        products,
    })
}

/// The seconds of the fastest of several runs.
fn fastest<T>(runs: usize, mut run: impl FnMut() -> T) -> f64 {
    let time = |_| {
        let start = Instant::now();
        black_box(run());
        start.elapsed().as_secs_f64()
    };
    (0..runs).map(time).fold(f64::INFINITY, f64::min)
}

fn peak(steps: usize) -> f64 {
    // Enough independent chains to hide the latency, and few enough for 16 registers.
    const CHAINS: usize = 12;

    #[inline(always)]
    fn spin<V: Vector>(zero: V, steps: usize) -> usize {
        let (factor, term) = (zero.splat(black_box(0.5)), zero.splat(black_box(1.0)));
        let mut chains = black_box([zero; CHAINS]);
        for _ in 0..steps {
            for chain in &mut chains {
                *chain = chain.mul_add(factor, term);
            }
        }
        black_box(chains);
        steps * CHAINS * V::LANES
    }

    let mut operations = 0;
    let seconds = fastest(10, || {
        operations = rayon::broadcast(|_| h2_fmm::vectorized!(|zero| spin(zero, steps))).iter().sum()
    });
    operations as f64 / seconds
}

/// The bytes a second of a product, and of plain reading. They take turns, since other tenants of a machine change both.
fn beside_bandwidth<T>(bytes: usize, mut product: impl FnMut() -> T) -> [f64; 2] {
    // Several streams at once, since one does not keep the prefetchers busy.
    const STREAMS: usize = 4;

    #[inline(always)]
    fn sum<V: Vector>(zero: V, values: &[f64]) -> f64 {
        let (mut sums, length) = ([zero; STREAMS], values.len() / STREAMS);
        for at in (0..length).step_by(V::LANES) {
            for (stream, sum) in sums.iter_mut().enumerate() {
                *sum = *sum + zero.load(&values[stream * length + at..]);
            }
        }
        (sums[0] + sums[1] + sums[2] + sums[3]).sum()
    }

    let mut values = Buffer::zeros((bytes / 8).next_multiple_of(1 << 20));
    values.fill(1.0);
    let read =
        || values.par_chunks(1 << 20).map(|chunk| h2_fmm::vectorized!(|zero| sum(zero, chunk))).sum::<f64>();
    let turns = (0..15)
        .map(|_| [bytes as f64 / fastest(1, &mut product), size_of_val(&*values) as f64 / fastest(1, read)]);
    let mut turns: Vec<_> = turns.collect();
    turns.sort_by(|a, b| (a[0] / a[1]).total_cmp(&(b[0] / b[1])));
    turns[turns.len() / 2]
}

/// The multiplications a second inside the regular and the singular loop, while they assemble the single layer.
fn assembly<E: Equation>(
    name: &str,
    equation: E,
    space: &Space,
    tolerance: f64,
) -> Result<Vec<(String, f64)>> {
    let assembler = Assembler::new(space, equation).tolerance(tolerance).storage(Storage::Dense);
    let mut rates =
        vec![(format!("regular integrals, {name}"), 0.0), (format!("singular integrals, {name}"), 0.0)];
    for _ in 0..5 {
        let mut outcome = Ok(());
        let loops = work::measure(|| outcome = assembler.assemble(Operator::SingleLayer).map(drop));
        outcome?;
        for ((_, best), done) in rates.iter_mut().zip(loops) {
            *best = f64::max(*best, done.multiply_adds / done.seconds * rayon::current_num_threads() as f64);
        }
    }
    Ok(rates)
}

/// With a symmetric matrix of about this size. Its entries do not matter.
fn dense_product<T: Scalar>(bytes: usize) -> Result<[f64; 2]> {
    let unknowns: Vec<usize> = (0..(2 * bytes / size_of::<T>()).isqrt()).collect();
    let builder = DenseBuilder::new(unknowns.len(), true);
    for rows in unknowns.chunks(64) {
        builder.add(rows, &unknowns[..=rows[rows.len() - 1]], |_, _| T::from(1.0))?;
    }
    let (matrix, x) = (builder.build(), vec![T::from(1.0); unknowns.len()]);
    Ok(beside_bandwidth(matrix.bytes(), || matrix.apply(&x)))
}

fn stored_product<E: Equation>(equation: E, space: &Space) -> Result<[f64; 2]> {
    let assembler = Assembler::new(space, equation).storage(Storage::H2).coupling_budget(usize::MAX);
    let (matrix, x) =
        (assembler.assemble(Operator::SingleLayer)?, vec![E::Value::from(1.0); space.dimension()]);
    Ok(beside_bandwidth(matrix.bytes(), || matrix.apply(&x)))
}
