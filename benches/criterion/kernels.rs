//! The innermost loops, and the small assemblies that consist of them.

use std::hint::black_box;

use criterion::{Criterion, Throughput};
use h2_fmm::simd::{Buffer, Factor, InstructionSet, Vector, cis_turns, exp, gemm};
use h2_fmm::vectorized;
use isobem::bem_operators::{Assembler, Equation, Operator, Space};
use isobem::{Storage, shapes};

const LEN: usize = 2048;

#[derive(Clone, Copy)]
enum Function {
    Rsqrt,
    Sincos,
    Exp,
}

#[inline(always)]
fn tabulate<V: Vector>(zero: V, function: Function, from: &[f64], to: &mut [f64]) {
    for (from, to) in from.chunks_exact(V::LANES).zip(to.chunks_exact_mut(V::LANES)) {
        let x = zero.load(from);
        match function {
            Function::Rsqrt => x.rsqrt(),
            Function::Sincos => {
                let [cos, sin] = cis_turns(x);
                cos + sin
            }
            Function::Exp => exp(x),
        }
        .store(to);
    }
}

/// On one thread, with each instruction set that the processor has.
pub(crate) fn elementary(criterion: &mut Criterion) {
    let (mut from, mut to, default) = (Buffer::zeros(LEN), Buffer::zeros(LEN), InstructionSet::current());
    from.iter_mut().enumerate().for_each(|(n, x)| *x = 0.01 * (n + 1) as f64);
    for set in InstructionSet::available() {
        set.pin_thread();
        let mut group = criterion.benchmark_group(format!("kernels/{}", set.name()));
        group.throughput(Throughput::Elements(LEN as u64));
        for (name, function) in
            [("rsqrt", Function::Rsqrt), ("sincos", Function::Sincos), ("exp", Function::Exp)]
        {
            group.bench_function(name, |bencher| {
                bencher.iter(|| {
                    vectorized!(|zero| tabulate(zero, function, black_box(&from), black_box(&mut to)))
                });
            });
        }
        // A sum over 16 quadrature points for 8 splines; the elements are multiply-adds.
        let (rows, inner, width) = (8, 16, LEN / 16);
        group.throughput(Throughput::Elements((rows * inner * width) as u64)).bench_function(
            "gemm",
            |bencher| {
                let factor = Factor::new(&from, rows, inner, inner);
                bencher.iter(|| gemm((black_box(&mut to), width), false, factor, (&from, width), width));
            },
        );
    }
    default.pin_thread();
}

/// On 96 elements, where the singular integrals take most of the time.
pub(crate) fn integrals<E: Equation>(criterion: &mut Criterion, name: &str, equation: E) {
    let space = Space::uniform(&shapes::sphere(), 3, 2).unwrap();
    let assembler = Assembler::new(&space, equation).tolerance(1e-8).storage(Storage::Dense);
    let mut group = criterion.benchmark_group(format!("integrals/{name}"));
    for (label, operator) in
        [("V", Operator::SingleLayer), ("K", Operator::DoubleLayer), ("W", Operator::Hypersingular)]
    {
        group.bench_function(label, |bencher| bencher.iter(|| assembler.assemble(operator).unwrap()));
    }
}
